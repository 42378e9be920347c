import type { BlockPool } from './block-pool.js'
import { type Segment, Sequence } from './sequence.js'

/** Smaller chunks are copied together, so that the number of segments is bounded by the number of bytes. */
const COPY_BELOW = 1024
const LARGEST_GROWTH = 64 << 10
/** Below this many bytes a loop beats `set`. */
const SHORT_COPY = 16

/** The bytes that a pipe holds. Positions count from the start of the stream: `start` to `end` are held. */
export class Store {
  start = 0
  end = 0
  private readonly segments: Segment[] = []
  private readonly pool: BlockPool
  /** The segment whose free space the writer holds, and which must not go back to the pool meanwhile. */
  private reserved: Segment | undefined

  constructor(pool: BlockPool) {
    this.pool = pool
  }

  view(): Sequence {
    return new Sequence(this.segments, this.start, this.end - this.start)
  }

  append(chunk: Uint8Array): void {
    if (chunk.length < COPY_BELOW) this.copy(chunk)
    else this.link(chunk)
  }

  link(bytes: Uint8Array): Segment {
    const segment = { bytes, origin: this.end, start: this.end, end: this.end + bytes.length, pooled: false }
    this.segments.push(segment)
    this.end = segment.end
    return segment
  }

  copy(chunk: Uint8Array): void {
    const tail = this.tail(chunk.length)
    const at = tail.end - tail.origin
    if (chunk.length < SHORT_COPY) for (let i = 0; i < chunk.length; i++) tail.bytes[at + i] = chunk[i] as number
    else tail.bytes.set(chunk, at)
    tail.end = this.end += chunk.length
  }

  /** Moves what is left of a linked segment into pooled memory, so that its owner can reuse the original. */
  adopt(segment: Segment): void {
    if (segment.end <= this.start) return
    const rest = segment.bytes.subarray(segment.start - segment.origin)
    segment.bytes = this.pool.take(rest.length)
    segment.bytes.set(rest)
    segment.origin = segment.start
    segment.pooled = true
  }

  reserve(least: number): Uint8Array {
    const tail = this.tail(least)
    this.reserved = tail
    return tail.end === tail.origin ? tail.bytes : tail.bytes.subarray(tail.end - tail.origin)
  }

  get reservedSize(): number | undefined {
    return this.reserved && this.reserved.bytes.length - (this.reserved.end - this.reserved.origin)
  }

  commit(count: number): void {
    const tail = this.reserved as Segment
    this.reserved = undefined
    tail.end = this.end += count
    if (tail.start === tail.end) this.pool.give((this.segments.pop() as Segment).bytes)
  }

  /** Ends a reservation in an abandoned store. */
  cancel(): void {
    this.reserved = undefined
    this.abandon()
  }

  consume(count: number): void {
    this.start += count
    const { segments } = this
    let spent = 0
    for (const segment of segments) {
      if (segment.end > this.start || segment === this.reserved) {
        segment.start = this.start
        break
      }
      if (segment.pooled) this.pool.give(segment.bytes)
      spent++
    }
    if (spent > 0 && spent < segments.length) segments.copyWithin(0, spent)
    for (; spent > 0; spent--) segments.pop()
  }

  /** Forgets everything. Nothing returns to the pool, because a write under way may still point into it. */
  abandon(): void {
    this.segments.length = 0
    this.start = this.end
  }

  /** A pooled last segment with room for `least` bytes. Blocks grow with what is held. */
  private tail(least: number): Segment {
    const last = this.segments.length > 0 ? this.segments[this.segments.length - 1] : undefined
    if (last?.pooled && last.bytes.length - (last.end - last.origin) >= least) return last
    // Behind a linked chunk another may follow at once, and would leave a large block all but empty.
    const growth = last?.pooled ? Math.min(2 * last.bytes.length, this.end - this.start) : 0
    const bytes = this.pool.take(Math.max(least, Math.min(growth, LARGEST_GROWTH)))
    const segment = { bytes, origin: this.end, start: this.end, end: this.end, pooled: true }
    this.segments.push(segment)
    return segment
  }
}
