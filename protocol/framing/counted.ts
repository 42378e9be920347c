import type { Sequence } from '../pipe/sequence.js'
import { type Bounds, checkSize, type Decoder, NOTHING } from './framing.js'

/** The size of a frame and how much of its front is no payload, or undefined while its header is incomplete. */
export type Measure = (input: Sequence) => { size: number; skip: number } | undefined

/** Decodes frames whose size is known from their first bytes. */
export class CountedDecoder implements Decoder {
  private readonly measure: Measure
  private frame: ReturnType<Measure>

  constructor(measure: Measure) {
    this.measure = measure
  }

  decode(input: Sequence, limit: number): Bounds | undefined {
    this.frame ??= this.measure(input)
    if (!this.frame) return undefined
    const { size, skip } = this.frame
    checkSize(size - skip, limit)
    if (input.length < size) return undefined
    this.frame = undefined
    return { start: skip, end: size, consumed: size }
  }

  finish(): undefined {
    return undefined
  }

  release(input: Sequence): Bounds {
    if (!this.frame) return NOTHING
    const { size, skip } = this.frame
    this.frame = { size: size - input.length, skip: 0 }
    return { start: skip, end: input.length, consumed: input.length }
  }
}
