import { checkSize, type Decoder, everything, type Framing } from './framing.js'

const decoder: Decoder = {
  decode(input, limit) {
    checkSize(input.length, limit)
    return undefined
  },
  finish: (input) => everything(input.length),
  release: (input) => everything(input.length),
}

/** A frame is everything until the stream closes. */
export function close(): Framing {
  return { endsAtClose: true, decoder: () => decoder, encode: (payload) => [payload] }
}
