import type { Sequence } from './sequence.js'

export type Endian = 'big' | 'little'

/** Ten groups of seven bits hold 64. */
const LONGEST_VARINT = 10

/** An unsigned integer of `size` bytes. Exact up to 2^53, and at least that large beyond. */
export function decodeUint(input: Sequence, at: number, size: number, endian: Endian): number {
  let value = 0
  for (let i = 0; i < size; i++) value = value * 256 + input.at(at + (endian === 'big' ? i : size - 1 - i))
  return value
}

export function encodeUint(value: number, size: number, endian: Endian): Uint8Array {
  if (!Number.isSafeInteger(value) || value < 0 || value >= 256 ** size) {
    throw new RangeError(`${value} does not fit an unsigned integer of ${size} bytes`)
  }
  const bytes = new Uint8Array(size)
  for (let i = 0, rest = value; i < size; i++, rest = Math.floor(rest / 256)) {
    bytes[endian === 'big' ? size - 1 - i : i] = rest % 256
  }
  return bytes
}

/** LEB128: seven bits a byte, lowest first, the top bit set on all but the last. Undefined while it is incomplete. */
export function decodeVarint(input: Sequence, at: number): { value: number; size: number } | undefined {
  let value = 0
  for (let i = 0; i < LONGEST_VARINT; i++) {
    if (at + i >= input.length) return undefined
    const byte = input.at(at + i)
    value += (byte & 0x7f) * 128 ** i
    if (value > Number.MAX_SAFE_INTEGER) break
    if (byte < 0x80) return { value, size: i + 1 }
  }
  throw new RangeError('A varint is too long')
}

export function encodeVarint(value: number): Uint8Array {
  if (!Number.isSafeInteger(value) || value < 0) throw new RangeError(`${value} does not fit a varint`)
  const bytes: number[] = []
  let rest = value
  for (; rest >= 0x80; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 0x80)
  return Uint8Array.of(...bytes, rest)
}
