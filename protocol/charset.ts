import type { Sequence } from './pipe/sequence.js'

/** An encoding, with what framings need to know of it to keep characters whole. */
export interface Charset {
  readonly name: string
  /** Undefined when the text holds a character that the encoding lacks. */
  encode(text: string): Uint8Array | undefined
  /** Invalid bytes become U+FFFD. */
  decode(bytes: Uint8Array): string
  /** How many bytes from the start of `input` form whole characters. */
  whole(input: Sequence): number
  /** The size of the character at `at`, or 0 while it is incomplete. Absent where no match can begin inside one. */
  readonly width?: (input: Sequence, at: number) => number
}

const LONE_SURROGATE = /\p{Surrogate}/u
const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

export function isWellFormed(text: string): boolean {
  return !LONE_SURROGATE.test(text)
}

export const utf8: Charset = {
  name: 'utf-8',
  encode: (text) => (isWellFormed(text) ? encoder.encode(text) : undefined),
  decode: (bytes) => decoder.decode(bytes),
  whole(input) {
    for (let back = 1; back <= Math.min(3, input.length); back++) {
      const byte = input.at(input.length - back)
      if (byte < 0x80 || byte > 0xf4) break
      if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? input.length - back : input.length
    }
    return input.length
  },
}
