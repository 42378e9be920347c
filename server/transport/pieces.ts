// A long text whose pieces may repeat. It is put together only as it leaves, so it never takes its whole length in memory.

/** What a piece costs beside its bytes. */
const PIECE = 128

export class Pieces {
  /** The bytes that have not been taken. */
  left: number
  /** The memory that the pieces take. */
  readonly held: number
  private readonly pieces: readonly Buffer[]
  private index = 0
  private offset = 0

  constructor(pieces: readonly Buffer[]) {
    this.pieces = pieces
    this.left = pieces.reduce((sum, { length }) => sum + length, 0)
    this.held = [...new Set(pieces)].reduce((sum, { length }) => sum + length + PIECE, 0)
  }

  /** A copy of the next bytes, up to `most`. */
  take(most: number): Buffer {
    const chunk = Buffer.allocUnsafe(Math.min(most, this.left))
    for (let filled = 0; filled < chunk.length; ) {
      const piece = this.pieces[this.index] as Buffer
      const copied = piece.copy(chunk, filled, this.offset)
      filled += copied
      this.offset += copied
      if (this.offset < piece.length) continue
      this.index++
      this.offset = 0
    }
    this.left -= chunk.length
    return chunk
  }
}
