// Puts a null wherever a line between two samples would claim what nobody read.
import { maxSilenceOf } from '../series.js'
import type { SampleValue } from '../types.js'
import { LONGEST_PAUSE, type Outage } from './notes.js'

/** How the samples of one series are to be read. */
export interface Meaning {
  /** A longer time without a sample is a gap. Infinite for events, whose gaps are the outages. */
  maxSilence: number
  /** Undefined where it is today's. */
  unit?: string
  /** The series was stored without its period and without signs of life, so `maxSilence` is a guess. */
  guessed?: boolean
}

export type Take = (time: number, value: SampleValue, unit: string | undefined) => void

/** Two intervals within this share of each other, and so many milliseconds more, show a steady period. */
const STEADY = 0.05
const JITTER = 25
/** The period that the samples show overrules the guess only if it differs by this factor. */
const CLEARLY = 1.5

export class Gaps {
  readonly #from: number
  readonly #outages: Outage[]
  readonly #take: Take
  #nextOutage = 0
  /** The last sample. */
  #time = Number.NaN
  #value: SampleValue = null
  #meaning: Meaning = { maxSilence: Number.POSITIVE_INFINITY }
  /** For guessed periods: the last interval, the last steady one, and a gap that the next interval may disprove. */
  #interval = Number.NaN
  #period = Number.NaN
  #suspected: number | undefined

  /** Samples before `from` are followed by no gap. */
  constructor(from: number, outages: Outage[], take: Take) {
    this.#from = from
    this.#outages = outages
    this.#take = take
  }

  /** Samples must come in the order of their times. */
  add(time: number, value: SampleValue, meaning: Meaning): void {
    const before = this.#meaning
    const guesses = before.guessed && before === meaning && meaning.maxSilence < Number.POSITIVE_INFINITY
    if (guesses) this.#measure(time - this.#time)
    this.#confirm()
    const gap = this.#gapBefore(time)
    if (guesses) this.#suspected = gap
    else if (gap !== undefined) this.#take(gap, null, undefined)
    else if (meaning.unit !== before.unit && value !== null && this.#isShown()) {
      this.#take(Math.min(this.#time + 1, time), null, undefined)
    }
    this.#time = time
    this.#value = value
    this.#meaning = meaning
    this.#take(time, value, meaning.unit)
  }

  /** No sample came between the last one and `end`. */
  finish(end: number): void {
    this.#confirm()
    const gap = this.#gapBefore(end)
    if (gap !== undefined) this.#take(gap, null, undefined)
  }

  #isShown(): boolean {
    return this.#value !== null && this.#time >= this.#from
  }

  #gapBefore(next: number): number | undefined {
    if (!this.#isShown()) return undefined
    const time = this.#time
    const maxSilence = this.#maxSilence()
    if (maxSilence < Number.POSITIVE_INFINITY) return next - time > maxSilence ? time + maxSilence : undefined
    while ((this.#outages[this.#nextOutage]?.to ?? Number.POSITIVE_INFINITY) <= time) this.#nextOutage++
    const outage = this.#outages[this.#nextOutage]
    if (!outage) return undefined
    // An event is a sign of life too. Those that were stored without any all lie in the outage before the first.
    const aliveAt = Math.max(outage.from, time)
    const isCrossed = next >= outage.to || (!this.#meaning.guessed && next - aliveAt > LONGEST_PAUSE)
    return isCrossed ? Math.min(aliveAt + 1, next) : undefined
  }

  #maxSilence(): number {
    const { maxSilence, guessed } = this.#meaning
    if (!guessed || maxSilence === Number.POSITIVE_INFINITY) return maxSilence
    const shown = maxSilenceOf(this.#period)
    return shown > maxSilence * CLEARLY || shown < maxSilence / CLEARLY ? shown : maxSilence
  }

  #measure(interval: number): void {
    if (Math.abs(interval - this.#interval) <= interval * STEADY + JITTER) {
      this.#period = interval
      this.#suspected = undefined
    }
    this.#interval = interval
  }

  #confirm(): void {
    if (this.#suspected !== undefined) this.#take(this.#suspected, null, undefined)
    this.#suspected = undefined
  }
}
