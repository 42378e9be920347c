// `record`: values that are read with nobody watching. The instance that reads a value from the listener stores it, so
// that nothing depends on the bus between the two. Every instance also hears the values, and holds the latest.
import { createHash } from 'node:crypto'
import { performance } from 'node:perf_hooks'
import { identityOf, type Recorded } from '../../protocol/dialect/records.js'
import type { RecordedInfo, SampleValue, Value, ValueInfo, Values } from '../../protocol/messages.js'
import type { Result } from '../cluster/cluster.js'
import type { LaneKey } from '../connections/call.js'
import type { SampleSink, SampleSource } from '../storage/recorder.js'
import { HEARTBEAT_PERIOD, keyOf, maxSilenceOf, type RecordedValue, storedUnit } from '../storage/series.js'
import type { Burst } from './burst.js'
import type { PollTimes } from './poller.js'
import type { Watcher } from './watch.js'

/** Of a list, so many items are recorded, as `NAME.0` and so on. */
const MOST_ITEMS = 256
/** Beyond this, what was asked stands in a series' key as a digest. */
const LONGEST_ASKED = 512
/** All recordings of a target take one turn among its watchers. */
const LANE: LaneKey = 'recordings'

const isList = ({ list, type }: ValueInfo): boolean => list === true || type === 'bits'

const sampleOf = (value: Value | undefined): SampleValue => (typeof value === 'object' ? null : (value ?? null))

const valuesIn = (result: Result): Values => ('reply' in result && result.reply.values) || {}

/** A value that is no list, or an item of a list. */
interface Series {
  name: string
  value: string
  index: number | undefined
}

export class Recording implements Watcher, SampleSource {
  readonly congested = false
  readonly lane = LANE
  readonly watches = 1
  readonly every: number
  readonly info: RecordedInfo
  readonly gives: readonly ValueInfo[]
  readonly key: string
  readonly values: { name: string; unit: string }[]
  private readonly sink: SampleSink
  /** Every series that it has had, and their keys. */
  private readonly series: Series[] = []
  private readonly keys: string[] = []
  /** By list: how many of its items have a series. */
  private readonly lengths = new Map<string, number>()
  /** In the order of `series`. */
  private latest: SampleValue[] = []
  private heardAt = 0
  /** When the next poll is due to be stored, by `performance.now`. */
  private dueAt = Number.NEGATIVE_INFINITY
  /** Runs while this instance keeps a connection open for the event. */
  private heartbeat: NodeJS.Timeout | undefined = undefined
  /** The last event that this instance stored has not been followed by a gap. */
  private isOpen = false

  constructor(target: string, { info, gives }: Pick<Recorded, 'info' | 'gives'>, sink: SampleSink) {
    this.info = info
    this.every = 'every' in info ? info.every : 0
    this.gives = gives
    this.sink = sink
    const asked = identityOf(info)
    const digest = asked.length > LONGEST_ASKED && createHash('sha256').update(asked).digest('base64url')
    this.key = `${target} ${digest || asked} `
    this.values = gives.map(({ name, unit }) => ({ name, unit: storedUnit(unit) }))
    for (const one of gives) if (!isList(one)) this.addSeries(one.name)
  }

  get names(): string[] {
    return this.gives.map((one) => (isList(one) ? `${one.name}.N` : one.name))
  }

  /** The values that hold now. A failed or overdue poll leaves none. */
  *current(): Generator<[name: string, sample: number | boolean | string]> {
    if (this.every > 0 && performance.now() - this.heardAt > maxSilenceOf(this.every)) return
    for (const [index, sample] of this.latest.entries()) {
      if (sample !== null) yield [(this.series[index] as Series).name, sample]
    }
  }

  /** For a query of history: a value, or an item of a list. Undefined if there can be no such series. */
  valueNamed(name: string): RecordedValue | undefined {
    const [, list, index] = /^(.*)\.(0|[1-9]\d*)$/.exec(name) ?? []
    const info = this.gives.find((one) =>
      isList(one) ? one.name === list && Number(index) < MOST_ITEMS : one.name === name,
    )
    return info && { recording: this.key, value: info.name, name, every: this.every, unit: storedUnit(info.unit) }
  }

  events({ entries, age }: Burst): void {
    for (const { item } of entries) {
      // A hole between two polls shows by its length.
      if ('gap' in item) {
        if (this.every === 0) this.latest = []
        continue
      }
      if ('reply' in item && !this.isOwn(item)) continue
      this.heardAt = performance.now() - (age ?? 0)
      this.latest = this.samplesOf(valuesIn(item))
      // A result with an `age` was kept from before this recording began.
      if (item.polled?.unrecorded && age === undefined) this.store(item)
    }
  }

  orphaned(): void {}

  /** This instance has polled. Of the polls that a faster watch adds, only the nearest to each period's end is stored. */
  polled(result: Result, { startedAt, period }: PollTimes): void {
    const isAdded = period < this.every
    const early = this.dueAt - startedAt
    if (isAdded && early > period / 2) return
    this.dueAt = (isAdded && early > -period ? this.dueAt : startedAt) + this.every
    this.store(result)
  }

  /** This instance has read an event, or has failed to. */
  read(result: Result): void {
    if (this.every > 0) return
    if ('error' in result) return void this.interrupt()
    if (!this.isOwn(result)) return
    this.store(result)
    this.isOpen = true
  }

  /** Whether this instance keeps a connection open for events. Its signs of life show a query when none did. */
  listen(listens: boolean): void {
    if (this.every > 0 || listens === (this.heartbeat !== undefined)) return
    clearInterval(this.heartbeat)
    this.heartbeat = undefined
    if (!listens) return void this.interrupt()
    this.sink.listening(this, true)
    this.heartbeat = setInterval(() => this.sink.listening(this, false), HEARTBEAT_PERIOD).unref()
  }

  /** Events may be missed from now on. A series of events has no period that would show that. */
  interrupt(): void {
    // In a cluster the last event may have been stored by another instance.
    if (this.every > 0 || !(this.isOpen || this.latest.some((sample) => sample !== null))) return
    this.isOpen = false
    this.latest = []
    this.store({ reply: {} })
  }

  private isOwn({ reply }: Extract<Result, { reply: unknown }>): boolean {
    return !('event' in this.info) || reply.name === this.info.event
  }

  private store(result: Result): void {
    this.sink.record(this, this.keys, this.samplesOf(valuesIn(result)))
  }

  private samplesOf(values: Values): SampleValue[] {
    for (const info of this.gives) {
      const list = values[info.name]
      if (!isList(info) || !Array.isArray(list)) continue
      const [known, length] = [this.lengths.get(info.name) ?? 0, Math.min(list.length, MOST_ITEMS)]
      for (let index = known; index < length; index++) this.addSeries(info.name, index)
      if (length > known) this.lengths.set(info.name, length)
    }
    return this.series.map(({ value: name, index }) => {
      const value = values[name]
      return sampleOf(index === undefined ? value : Array.isArray(value) ? value[index] : undefined)
    })
  }

  private addSeries(value: string, index?: number): void {
    const name = index === undefined ? value : `${value}.${index}`
    const recorded = this.valueNamed(name) as RecordedValue
    this.series.push({ name, value, index })
    this.keys.push(keyOf(recorded, recorded))
  }
}
