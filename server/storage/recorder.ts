// From what a recording has read to samples in the queue: it gives them their time, and writes the notes that a query needs.
import { performance } from 'node:perf_hooks'
import type { Log } from '../log.js'
import type { SampleQueue } from './sample-queue.js'
import { hourOf } from './samples.js'
import { BEGIN, HEARTBEAT, noteOf } from './series.js'
import { Timeline } from './timeline.js'
import type { SampleValue } from './types.js'

/** A recording, as storage sees it. A change of its settings makes another. */
export interface SampleSource {
  /** The key of its notes. */
  readonly key: string
  /** 0 for an event. */
  readonly every: number
  readonly values: readonly { name: string; unit: string }[]
}

export interface SampleSink {
  /** Stores one sample in each of these series, with the present time. What cannot be kept is counted and logged. */
  record(recording: SampleSource, series: string[], values: SampleValue[]): void
  /** This instance listens for a recording's event: from now on if it `begins`, and otherwise still. */
  listening(recording: SampleSource, begins: boolean): void
}

interface Reading {
  recording: SampleSource
  steady: number
  series: string[]
  values: SampleValue[]
  sign?: typeof BEGIN | typeof HEARTBEAT
}

const RETRY = 500

export class Recorder implements SampleSink {
  readonly #queue: SampleQueue
  readonly #endOfStored: (time: number) => Promise<number | undefined>
  readonly #timeline: Timeline
  /** The hour for which a recording's values were last noted. */
  readonly #notedHours = new WeakMap<SampleSource, number>()
  /** Recordings of events whose last reading was dropped. Their next one begins anew, which shows the gap. */
  readonly #interrupted = new WeakSet<SampleSource>()
  /** Readings that wait for their time, while the clock is in doubt. */
  #held: Reading[] = []
  /** How many of those are only signs of life. */
  #signs = 0
  #placing: Promise<void> | undefined
  #timer: NodeJS.Timeout | undefined
  #closed = false

  constructor(queue: SampleQueue, endOfStored: (time: number) => Promise<number | undefined>, log: Log) {
    this.#queue = queue
    this.#endOfStored = endOfStored
    this.#timeline = new Timeline(Date.now(), performance.now(), log)
  }

  /** The time that a sample would get now. */
  now(): number {
    return Math.floor(this.#timeline.now(this.#observe()))
  }

  record(recording: SampleSource, series: string[], values: SampleValue[]): void {
    this.#take({ recording, steady: this.#observe(), series, values })
  }

  listening(recording: SampleSource, begins: boolean): void {
    this.#take({ recording, steady: this.#observe(), series: [], values: [], sign: begins ? BEGIN : HEARTBEAT })
  }

  /** Resolves when the readings that can get their time have it. */
  async settle(): Promise<void> {
    this.#observe()
    if (this.#held.length > 0 && !this.#timeline.isPlaced) await this.#place()
    if (!this.#timeline.isInDoubt) this.#release()
    if (this.#held.length > 0 || this.#timeline.isJumping) this.#lookAgain()
  }

  /** Readings that still wait get the time that was last believed. */
  close(): void {
    this.#closed = true
    clearTimeout(this.#timer)
    this.#release()
  }

  #observe(): number {
    const steady = performance.now()
    this.#timeline.observe(Date.now(), steady)
    if (this.#timeline.isJumping) this.#lookAgain()
    return steady
  }

  #lookAgain(): void {
    if (this.#closed) return
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      void this.settle()
    }, RETRY).unref()
  }

  #take(reading: Reading): void {
    const { recording, values } = reading
    if (!this.#queue.admit(values.length, this.#signs))
      return void (recording.every === 0 && this.#interrupted.add(recording))
    if (this.#interrupted.delete(recording)) reading.sign = BEGIN
    if (values.length === 0) this.#signs++
    const isFirst = this.#held.push(reading) === 1
    if (this.#closed || !this.#timeline.isInDoubt) this.#release()
    else if (isFirst) void this.settle()
  }

  #place(): Promise<void> {
    const timeline = this.#timeline
    const since = this.#held[0]?.steady ?? performance.now()
    this.#placing ??= this.#queue
      .flush()
      .then(() => this.#endOfStored(timeline.believed(since)))
      .then((end) => timeline.place(end, performance.now(), since))
      // Storage has logged its failure, and the readings wait for it to end.
      .catch(() => {})
      .finally(() => {
        this.#placing = undefined
      })
    return this.#placing
  }

  #release(): void {
    for (const reading of this.#held) this.#write(reading)
    this.#held = []
    this.#signs = 0
  }

  #write({ recording, steady, series, values, sign }: Reading): void {
    const queue = this.#queue
    const time = this.#timeline.stamp(steady)
    const { key, every } = recording
    if (sign !== undefined) queue.note(key, time, sign)
    if (values.length > 0 && this.#notedHours.get(recording) !== hourOf(time)) {
      this.#notedHours.set(recording, hourOf(time))
      for (const { name, unit } of recording.values) queue.note(key, time, noteOf(name, { every, unit }))
    }
    for (let index = 0; index < values.length; index++)
      queue.add(series[index] as string, time, values[index] as SampleValue)
  }
}
