import type { IntegerSize, LengthPrefix } from './binary-reader.js'
import { type Endian, encodeUint, encodeVarint } from './integers.js'
import type { PipeWriter } from './pipe-writer.js'

const utf8 = new TextEncoder()

/** Writes values to a pipe. Each method returns what `PipeWriter.write` does; a value that does not fit throws. */
export class BinaryWriter {
  private readonly writer: PipeWriter

  constructor(writer: PipeWriter) {
    this.writer = writer
  }

  writeUint(value: number, size: IntegerSize, endian: Endian = 'big'): boolean {
    return this.writer.write(encodeUint(value, size, endian))
  }

  writeInt(value: number, size: IntegerSize, endian: Endian = 'big'): boolean {
    const half = 256 ** size / 2
    if (value < -half || value >= half) throw new RangeError(`${value} does not fit an integer of ${size} bytes`)
    return this.writeUint(value < 0 ? value + 2 * half : value, size, endian)
  }

  writeUint64(value: bigint, endian: Endian = 'big'): boolean {
    if (BigInt.asUintN(64, value) !== value) throw new RangeError(`${value} does not fit 64 unsigned bits`)
    const bytes = new Uint8Array(8)
    new DataView(bytes.buffer).setBigUint64(0, value, endian === 'little')
    return this.writer.write(bytes)
  }

  writeInt64(value: bigint, endian: Endian = 'big'): boolean {
    if (BigInt.asIntN(64, value) !== value) throw new RangeError(`${value} does not fit 64 bits`)
    return this.writeUint64(BigInt.asUintN(64, value), endian)
  }

  writeVarint(value: number): boolean {
    return this.writer.write(encodeVarint(value))
  }

  /** The bytes are copied. */
  writeBytes(bytes: Uint8Array): boolean {
    return this.writer.lend(bytes)
  }

  /** UTF-8 behind its byte count. */
  writeString(text: string, { prefix = 'varint', endian = 'big' }: LengthPrefix = {}): boolean {
    const bytes = utf8.encode(text)
    this.writer.write(prefix === 'varint' ? encodeVarint(bytes.length) : encodeUint(bytes.length, prefix, endian))
    return this.writer.write(bytes)
  }
}
