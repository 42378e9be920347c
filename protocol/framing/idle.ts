import { close } from './close.js'
import type { Framing } from './framing.js'
import type { IdleSpec } from './spec.js'

/** A frame is everything until a silence, or a close. The driver keeps the time. */
export function idle({ gap }: IdleSpec): Framing {
  return { ...close(), gap }
}
