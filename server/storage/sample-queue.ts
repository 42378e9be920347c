// Samples on their way to storage. They leave in batches, one at a time, and wait here while storage is failing.
import type { Log } from '../log.js'
import { LogLimit } from '../log-limit.js'
import { LONGEST_TEXT } from './samples.js'
import { type Batch, LONGEST_LABEL, LONGEST_SERIES_KEY, type SampleValue } from './types.js'

/** A quarter of the two seconds that a crash may cost. */
const FLUSH_DELAY = 500
/** Handing this many to the thread takes about a millisecond. */
const BATCH_SIZE = 2500
export const MOST_WAITING = 200_000
const LOG_PERIOD = 60_000

const CAUSES = {
  overflow: `${MOST_WAITING} samples already wait for storage`,
  invalid: `a sample needs a time, a key, and a finite number, a boolean or a label of ${LONGEST_LABEL} characters`,
  shutdown: 'storage did not take them before the gateway stopped',
}

type Counted = Batch & { samples: number }

/** Every sample that was offered is `stored`, `waiting` or `dropped`. */
export class SampleQueue {
  stored = 0
  waiting = 0
  readonly dropped = { overflow: 0, invalid: 0, shutdown: 0 }
  readonly #write: (batch: Batch) => Promise<void>
  readonly #log: Log
  readonly #logLimit = new LogLimit(LOG_PERIOD, Object.keys(CAUSES).length)
  /** Each with how many of its entries are samples, and not notes. */
  readonly #batches: Counted[] = []
  #notes = 0
  /** The batch that still takes samples. One that has been sent must not change, even if it failed. */
  #open: Counted | undefined
  #lastNumber = 0
  #sending: Promise<void> | undefined
  #failing = false
  #timer: NodeJS.Timeout | undefined
  #closed = false

  constructor(write: (batch: Batch) => Promise<void>, log: Log) {
    this.#write = write
    this.#log = log
  }

  push(series: string, time: number, value: SampleValue): void {
    if (this.admit(1)) this.add(series, time, value)
  }

  /**
   * Counts samples as waiting, which must then be added; or else drops them. `notes` are those that wait elsewhere,
   * which take room here too.
   */
  admit(count: number, notes = 0): boolean {
    const isFull = this.waiting + this.#notes + notes >= MOST_WAITING
    if (!this.#closed && !isFull) this.waiting += count
    else if (count > 0) this.#drop(this.#closed ? 'shutdown' : 'overflow', count)
    return !this.#closed && !isFull
  }

  /** For a sample that was admitted. */
  add(series: string, time: number, value: SampleValue): void {
    const hasPlace = time >= 0 && time <= 8.64e15 && series.length <= LONGEST_SERIES_KEY
    if (hasPlace && isStorable(value)) return void this.#enter(series, time, value, 1)
    this.waiting--
    this.#drop('invalid', 1)
    // A label that was cut, or a line drawn across the place of a lost value, would be a wrong answer.
    if (hasPlace) this.note(series, time, null)
  }

  /** An entry that says something about samples, and is not counted as one. */
  note(series: string, time: number, value: SampleValue): void {
    if (time < 0 || (typeof value === 'string' && Buffer.byteLength(value) > LONGEST_TEXT)) return
    this.#notes++
    this.#enter(series, time, value, 0)
  }

  /** Resolves when all that waits now is stored, or storage has failed. */
  async flush(): Promise<void> {
    const last = this.#lastNumber
    while (this.#batches[0] && this.#batches[0].number <= last) {
      this.#sending ??= this.#send(this.#batches[0])
      await this.#sending
      if (this.#failing) return
    }
  }

  close(): void {
    this.#closed = true
    clearTimeout(this.#timer)
    if (this.waiting > 0) this.#drop('shutdown', this.waiting)
    this.waiting = this.#batches.length = 0
  }

  #enter(series: string, time: number, value: SampleValue, samples: number): void {
    if (!this.#open) {
      this.#open = { number: ++this.#lastNumber, series: [], times: [], values: [], samples: 0 }
      this.#batches.push(this.#open)
    }
    this.#open.series.push(series)
    this.#open.times.push(Math.floor(time))
    this.#open.samples += samples
    if (this.#open.values.push(value) >= BATCH_SIZE) {
      this.#open = undefined
      if (!this.#failing) void this.flush()
    }
    this.#schedule()
  }

  async #send(batch: Counted): Promise<void> {
    if (batch === this.#open) this.#open = undefined
    this.#failing = await this.#write(batch).then(
      () => false,
      () => true,
    )
    this.#sending = undefined
    if (this.#closed) return
    if (this.#failing) return this.#schedule()
    this.#batches.shift()
    this.waiting -= batch.samples
    this.#notes -= batch.values.length - batch.samples
    this.stored += batch.samples
  }

  #schedule(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      void this.flush()
    }, FLUSH_DELAY).unref()
  }

  #drop(reason: keyof typeof CAUSES, count: number): void {
    this.dropped[reason] += count
    if (this.#logLimit.admit(reason) === undefined) return
    this.#log.warn({ cause: CAUSES[reason], total: this.dropped[reason] }, 'samples were dropped from history')
  }
}

function isStorable(value: SampleValue): boolean {
  if (typeof value === 'string') return value.length <= LONGEST_LABEL
  return value === null || typeof value === 'boolean' || Number.isFinite(value)
}
