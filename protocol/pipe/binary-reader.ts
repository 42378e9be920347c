import { decodeUint, decodeVarint, type Endian } from './integers.js'
import type { PipeReader } from './pipe-reader.js'
import { Sequence } from './sequence.js'

export type IntegerSize = 1 | 2 | 3 | 4 | 5 | 6

/** How the byte count in front of a string is written. */
export interface LengthPrefix {
  prefix?: IntegerSize | 'varint'
  endian?: Endian
}

/** A value and the bytes that it took, or undefined while more are needed. `ended`: none will come. */
type Parse<T> = (input: Sequence, ended: boolean) => [T, number] | undefined

const NO_INPUT = Sequence.of()
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

/** Reads values from a pipe. A read that fails or is aborted consumes nothing. */
export class BinaryReader {
  private readonly reader: PipeReader
  private readonly signal: AbortSignal | undefined
  private left = Number.POSITIVE_INFINITY
  private parent: BinaryReader | undefined

  constructor(reader: PipeReader, signal?: AbortSignal) {
    this.reader = reader
    this.signal = signal
  }

  readUint(size: IntegerSize, endian: Endian = 'big'): Promise<number> {
    return this.exactly(size, (input) => decodeUint(input, 0, size, endian))
  }

  async readInt(size: IntegerSize, endian: Endian = 'big'): Promise<number> {
    const value = await this.readUint(size, endian)
    return value >= 256 ** size / 2 ? value - 256 ** size : value
  }

  readUint64(endian: Endian = 'big'): Promise<bigint> {
    return this.exactly(8, (input) => new DataView(input.copy().buffer).getBigUint64(0, endian === 'little'))
  }

  async readInt64(endian: Endian = 'big'): Promise<bigint> {
    return BigInt.asIntN(64, await this.readUint64(endian))
  }

  readVarint(): Promise<number> {
    return this.parse((input) => {
      const varint = decodeVarint(input, 0)
      return varint && [varint.value, varint.size]
    })
  }

  readBytes(count: number): Promise<Uint8Array> {
    return this.exactly(count, (input) => input.copy())
  }

  /** UTF-8 behind its byte count. A count over `max` fails at the prefix. */
  readString(max: number, { prefix = 'varint', endian = 'big' }: LengthPrefix = {}): Promise<string> {
    return this.parse((input) => {
      if (prefix !== 'varint' && input.length < prefix) return undefined
      const header =
        prefix === 'varint' ? decodeVarint(input, 0) : { value: decodeUint(input, 0, prefix, endian), size: prefix }
      if (!header) return undefined
      if (header.value > max) throw new RangeError(`A string of ${header.value} bytes is over the limit of ${max}`)
      const end = header.size + header.value
      return input.length < end ? undefined : [utf8.decode(input.bytes(header.size, end)), end]
    })
  }

  readToEnd(max: number): Promise<Uint8Array> {
    return this.parse((input, ended) => {
      if (input.length > max) throw new RangeError(`The input is over the limit of ${max} bytes`)
      const cutShort = this.parent !== undefined && input.length < this.remaining
      return ended && !cutShort ? [input.copy(), input.length] : undefined
    })
  }

  /** A reader that ends after the next `count` bytes. What it leaves unread stays for this one. */
  slice(count: number): BinaryReader {
    if (!Number.isInteger(count) || count < 0 || count > this.remaining) {
      throw new RangeError(`Cannot slice ${count} bytes`)
    }
    const slice = new BinaryReader(this.reader, this.signal)
    slice.left = count
    slice.parent = this
    return slice
  }

  private get remaining(): number {
    return this.parent ? Math.min(this.left, this.parent.remaining) : this.left
  }

  private exactly<T>(count: number, convert: (input: Sequence) => T): Promise<T> {
    return this.parse((input) => (input.length < count ? undefined : [convert(input.slice(0, count)), count]))
  }

  private async parse<T>(parse: Parse<T>): Promise<T> {
    const { reader } = this
    reader.rewind()
    // A value of no bytes, or the end of a slice, must not wait for input.
    const empty = parse(NO_INPUT, this.remaining === 0)
    if (empty) return empty[0]
    if (this.remaining === 0) throw new RangeError('The input ended in the middle of a value')
    for (;;) {
      const { buffer, completed } = await reader.read(this.signal)
      const ended = completed || buffer.length >= this.remaining
      let parsed: [T, number] | undefined
      try {
        parsed = parse(buffer.slice(0, Math.min(buffer.length, this.remaining)), ended)
      } finally {
        reader.advance(parsed?.[1] ?? 0, parsed?.[1] ?? buffer.length)
      }
      if (parsed) {
        this.consumed(parsed[1])
        return parsed[0]
      }
      if (ended) throw new RangeError('The input ended in the middle of a value')
    }
  }

  private consumed(count: number): void {
    this.left -= count
    this.parent?.consumed(count)
  }
}
