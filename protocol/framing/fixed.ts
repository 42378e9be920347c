import { CountedDecoder } from './counted.js'
import { type Framing, invalid } from './framing.js'
import type { FixedSpec } from './spec.js'

export function fixed({ size }: FixedSpec): Framing {
  if (!Number.isInteger(size) || size < 1) throw new RangeError(`${size} is no size for a frame`)
  const frame = { size, skip: 0 }
  return {
    decoder: () => new CountedDecoder(() => frame),
    encode(payload) {
      if (payload.length !== size) throw invalid(`a command must be exactly ${size} bytes, not ${payload.length}`)
      return [payload]
    },
  }
}
