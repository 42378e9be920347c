// Equal watches share one poll, on all instances and whatever their periods. It runs at the shortest of those, and each
// watcher hears the results at its own.
import { performance } from 'node:perf_hooks'
import { GangwayError } from '../../protocol/errors.js'
import { LEAST_EVERY, type Reply } from '../../protocol/messages.js'
import type { Cluster, Entry, ForwardedCall, Member, Polled, Result } from '../cluster/cluster.js'
import { type Call, type LaneKey, targetError } from '../connections/call.js'
import { type Audience, Burst, endBurst, gather } from './burst.js'
import { GAP, type Histories, History } from './history.js'
import { type Poll, Poller, type PollOwner, type PollTimes } from './poller.js'
import { itemOf, type Subscriber } from './topic.js'

export interface Watcher extends Subscriber {
  readonly every: number
  readonly lane: LaneKey
  /** How many watches its client has. */
  readonly watches: number
  /** A watcher that records gets the result of each poll that this instance makes, whatever becomes of the bus. */
  polled?(result: Result, times: PollTimes): void
}

export interface WatchOptions {
  cluster: Cluster
  histories: Histories
  key: string
  poll: Poll
  submit(call: Call): void
  itemOf(reply: Reply): Result
  closed(): void
}

/** A follower asks for a poll when it has heard none for this many of its periods. */
const OVERDUE = 1.5

const polledOf = ({ item }: Entry): Polled | undefined => ('gap' in item ? undefined : item.polled)

/** This instance's watchers of one poll. */
export class Watch implements Member, Audience, PollOwner {
  readonly keeps = 'latest'
  shared = false
  period = Number.POSITIVE_INFINITY
  private readonly options: WatchOptions
  private readonly poller: Poller
  private readonly history: History
  /** With the time at which each is next due, by the poller's clock. */
  private readonly watchers = new Map<Watcher, number>()
  /** Those that record. They stay when the watch closes, for the poll that is still under way. */
  private readonly recorders: Watcher[] = []
  private state: 'joining' | 'following' | 'leading' | 'closed' = 'joining'
  private leave: (() => void) | undefined = undefined
  /** The error that watchers get while the bus is down. */
  private outage: Entry | undefined = undefined
  /** The latest poll, when it was heard, and the time between it and the one before. */
  private last: Polled | undefined = undefined
  private heardAt = 0
  private interval = 0
  private reminder: NodeJS.Timeout | undefined = undefined
  private withdraw: (() => void) | undefined = undefined

  constructor(options: WatchOptions) {
    this.options = options
    this.poller = new Poller(options.poll, this)
    this.history = new History(options.histories, 'latest')
  }

  /** That of the watcher who has the fewest, so that nobody waits behind another's thousand. */
  get lane(): LaneKey {
    let lightest: Watcher | undefined
    for (const watcher of this.watchers.keys()) if (!lightest || watcher.watches < lightest.watches) lightest = watcher
    return lightest?.lane ?? this
  }

  add(watcher: Watcher): void {
    endBurst()
    this.watchers.set(watcher, 0)
    if (watcher.polled) this.recorders.push(watcher)
    this.retime(Math.min(this.period, watcher.every))
    if (!this.leave) this.leave = this.options.cluster.join(this.options.key, this)
    else if (this.outage) watcher.events(new Burst([this.outage]))
    else if (this.state !== 'joining') this.catchUp(watcher)
  }

  remove(watcher: Watcher): void {
    if (!this.watchers.delete(watcher)) return
    if (this.watchers.size === 0) return void this.close()
    if (watcher.every > this.period) return
    let period = Number.POSITIVE_INFINITY
    for (const { every } of this.watchers.keys()) {
      if (every === this.period) return
      period = Math.min(period, every)
    }
    this.retime(period)
  }

  /** Gives a watcher the latest result, if that is new enough for it; or else has the next one come soon. */
  catchUp(watcher: Watcher): void {
    const { latest } = this.history
    const polled = latest && polledOf(latest)
    const age = polled ? Math.max(0, Date.now() - polled.at) : 0
    this.watchers.set(watcher, 0)
    if (latest && polled && (polled.every <= watcher.every || age <= watcher.every)) {
      this.watchers.set(watcher, polled.at + watcher.every)
      watcher.events(new Burst([latest], age))
    } else if (this.last) this.hurry(LEAST_EVERY)
  }

  /** Before a shutdown: makes no more polls for `record`, and resolves when the last one has its result. */
  async finishRecording(): Promise<void> {
    if (this.recorders.length > 0) await this.poller.finish()
  }

  close(): void {
    endBurst()
    if (this.state === 'closed') return
    this.withdraw?.()
    this.state = 'closed'
    this.leave?.()
    this.poller.stop()
    this.history.forget()
    clearInterval(this.reminder)
    this.options.closed()
    const watchers = [...this.watchers.keys()]
    this.watchers.clear()
    for (const watcher of watchers) watcher.orphaned()
  }

  joined(history: Entry[]): void {
    if (this.state === 'joining') this.state = 'following'
    for (const entry of history.slice(-1)) this.hear(entry)
    for (const watcher of [...this.watchers.keys()]) if (this.watchers.has(watcher)) this.catchUp(watcher)
    this.remind()
  }

  lead(leading: boolean): void {
    if (this.state === 'closed') return
    this.state = leading ? 'leading' : 'following'
    if (leading) this.poller.start()
    else this.poller.stop()
    this.remind()
  }

  submit(call: Call): void {
    this.options.submit(call)
  }

  polled(outcome: Reply | GangwayError, times: PollTimes): void {
    const { cluster, key } = this.options
    const result = outcome instanceof GangwayError ? itemOf(outcome) : this.options.itemOf(outcome)
    for (const recorder of this.recorders) recorder.polled?.(result, times)
    if (this.state !== 'leading') return
    const polled: Polled = { at: times.at, every: this.period }
    if (this.recorders.length === 0) polled.unrecorded = true
    cluster.publish(key, { ...result, polled })
  }

  deliver(entry: Entry): void {
    if (!this.history.leadsTo(entry)) this.restarted()
    this.hear(entry)
    gather(this, entry)
    endBurst()
  }

  tell(burst: Burst): void {
    const polled = polledOf(burst.entries[0] as Entry)
    for (const [watcher, dueAt] of this.watchers) {
      if (polled) {
        const { every } = watcher
        // The poll that is nearest to a watcher's time is its own. A clock that was set back holds nobody up.
        const early = dueAt - polled.at
        if (every > this.interval && early > this.interval / 2 && early <= every + this.interval) continue
        this.watchers.set(watcher, (Math.abs(early) > this.interval ? polled.at : dueAt) + every)
      }
      watcher.events(burst)
    }
  }

  restarted(): void {
    this.history.restart()
    for (const watcher of this.watchers.keys()) this.watchers.set(watcher, 0)
    gather(this, GAP)
  }

  cutOff(cause: string | undefined): void {
    endBurst()
    this.outage = undefined
    if (cause === undefined) return
    this.outage = { ...this.history.position, item: itemOf(targetError(this.options.poll.target, 'busy', cause)) }
    const outage = new Burst([this.outage])
    for (const watcher of [...this.watchers.keys()]) {
      // Each has been told of a failure, and must hear the next result.
      this.watchers.set(watcher, 0)
      watcher.events(outage)
    }
  }

  hold(): void {}

  /** Another instance's watchers want the next poll sooner than this one's. */
  serve(forwarded: ForwardedCall, done: (result: Result) => void): () => void {
    if ('every' in forwarded) this.poller.hurry(Math.max(LEAST_EVERY, forwarded.every))
    queueMicrotask(() => done({ reply: {} }))
    return () => {}
  }

  private hear(entry: Entry): void {
    const polled = polledOf(entry)
    this.history.remember(entry)
    this.interval = polled && this.last ? Math.max(0, polled.at - this.last.at) : 0
    this.last = polled
    this.heardAt = performance.now()
  }

  private retime(period: number): void {
    if (period === this.period) return
    this.period = period
    this.poller.schedule()
    this.remind()
  }

  /** The leader knows only its own watchers' periods. */
  private remind(): void {
    clearInterval(this.reminder)
    if (this.state !== 'following' || !this.options.cluster.forward) return
    this.reminder = setInterval(() => {
      const { period, last, heardAt } = this
      if (last && (last.every > period || performance.now() - heardAt > OVERDUE * period)) this.hurry(period)
    }, this.period).unref()
  }

  private hurry(every: number): void {
    if (this.state === 'leading') return void this.poller.hurry(every)
    if (this.withdraw || this.outage) return
    const { cluster, key } = this.options
    let isOver = false
    const over = (): void => {
      isOver = true
      this.withdraw = undefined
    }
    const withdraw = cluster.forward?.(key, { leave: () => ({ every }), done: over, fail: over, keep: over })
    if (!isOver) this.withdraw = withdraw
  }
}
