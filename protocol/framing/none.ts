import { type Decoder, everything, type Framing, type FramingContext, NOTHING } from './framing.js'

/** The longest character of any charset. */
const WIDEST = 4

/** Bytes as they come, except that half a character waits for its other half. */
export function none(_spec: unknown, { charset }: FramingContext): Framing {
  const decoder: Decoder = {
    decode(input, limit) {
      const size = charset.whole(input.slice(0, Math.min(input.length, Math.max(limit, WIDEST))))
      return size > 0 ? everything(size) : undefined
    },
    finish: (input) => everything(input.length),
    release: () => NOTHING,
  }
  return { decoder: () => decoder, encode: (payload) => [payload] }
}
