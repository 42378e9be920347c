//   |  offset  |  bytes  |  value + adjust  |
//   |        header      |       body       |
import { decodeUint, decodeVarint, encodeUint, encodeVarint } from '../pipe/integers.js'
import { Sequence } from '../pipe/sequence.js'
import { CountedDecoder, type Measure } from './counted.js'
import { type Framing, invalid, malformed } from './framing.js'
import type { LengthSpec } from './spec.js'

export function length({ bytes, endian = 'big', offset = 0, adjust = 0, keep = false }: LengthSpec): Framing {
  if (![1, 2, 3, 4, 8, 'varint'].includes(bytes)) throw new RangeError(`${bytes} is no size for a length field`)
  if (!Number.isInteger(offset) || offset < 0 || !Number.isInteger(adjust)) {
    throw new RangeError('offset and adjust must be whole numbers, and offset at least 0')
  }

  const readField = (input: Sequence): { value: number; size: number } | undefined => {
    if (bytes !== 'varint') {
      return input.length < offset + bytes
        ? undefined
        : { value: decodeUint(input, offset, bytes, endian), size: bytes }
    }
    try {
      return decodeVarint(input, offset)
    } catch {
      throw malformed('a length field does not end')
    }
  }

  const measure: Measure = (input) => {
    const field = readField(input)
    if (!field) return undefined
    if (field.value + adjust < 0) throw malformed(`a length of ${field.value} is shorter than its own header`)
    const header = offset + field.size
    return { size: header + field.value + adjust, skip: keep ? 0 : header }
  }

  // A header that understates the length would turn the rest into a second command.
  const verify = (frame: Uint8Array): Uint8Array[] => {
    let size: number | undefined
    try {
      size = measure(Sequence.of(frame))?.size
    } catch {}
    if (size === undefined) throw invalid('the command has no valid length header')
    if (size !== frame.length) throw invalid(`the header announces ${size} bytes, but the command has ${frame.length}`)
    return [frame]
  }

  const wrap = (body: Uint8Array): Uint8Array[] => {
    const value = body.length - adjust
    if (value < 0 || (bytes !== 'varint' && value >= 256 ** bytes)) {
      throw invalid(`the length field cannot describe a command of ${body.length} bytes`)
    }
    const field = bytes === 'varint' ? encodeVarint(value) : encodeUint(value, bytes, endian)
    return offset > 0 ? [new Uint8Array(offset), field, body] : [field, body]
  }

  return { decoder: () => new CountedDecoder(measure), encode: keep ? verify : wrap }
}
