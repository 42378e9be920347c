import type { Loss, Use } from '../../protocol/conversation/terms.js'
import type { Dialect } from '../../protocol/dialect/dialect.js'
import { recordedOf } from '../../protocol/dialect/records.js'
import type { Request } from '../../protocol/dialect/request.js'
import type { Reply, StrayInfo, TargetInfo } from '../../protocol/messages.js'
import type { Cluster, Item, Result } from '../cluster/cluster.js'
import type { TargetSettings } from '../config/settings.js'
import { type Call, type LaneKey, targetError } from '../connections/call.js'
import type { Endpoint } from '../connections/endpoint.js'
import type { ConnectionGroup } from '../connections/group.js'
import { Feed, Pool, type PoolOwner } from '../connections/pool.js'
import { Session, type SessionOwner } from '../connections/session.js'
import type { SampleSink } from '../storage/recorder.js'
import type { Histories } from '../topics/history.js'
import type { Poll } from '../topics/poller.js'
import { Recording } from '../topics/recording.js'
import { itemOf, type Source, Topic } from '../topics/topic.js'
import { Watch } from '../topics/watch.js'
import type { Origin } from '../transport/tcp/proxy-header.js'
import { Forwarder } from './forwarder.js'
import { digestOf } from './request-key.js'
import { SharedReplies } from './shared-replies.js'

export const PAUSED = 'it is paused, and takes no new calls'

/** A configured listener: its shared connections, its sessions, its events and its watches. */
export class Target implements PoolOwner {
  readonly name: string
  readonly settings: TargetSettings
  readonly dialect: Dialect
  readonly histories: Histories
  /** Resolves once the target is retired and its last socket is gone. */
  readonly gone: Promise<void>
  readonly recordings: Recording[] = []
  private readonly endpoint: Endpoint
  private readonly cluster: Cluster
  private readonly pool: Pool
  /** Every pool and session that may still hold a socket. */
  private readonly groups = new Set<ConnectionGroup>()
  private readonly forwarder: Forwarder | undefined
  /** Present where a command has `maxAge`. */
  private readonly shared: SharedReplies | undefined
  private readonly poolsByLane = new Map<LaneKey, Pool>()
  private readonly watches = new Map<string, Watch>()
  private readonly eventsKey: string
  private topic: Topic | undefined = undefined
  private readonly starters: NodeJS.Timeout[] = []
  private retired = false
  private markGone!: () => void

  constructor(endpoint: Endpoint, cluster: Cluster, histories: Histories) {
    const { name, settings, dialect } = endpoint
    const feed = settings.connection === 'feed'
    this.name = name
    this.settings = settings
    this.dialect = dialect
    this.endpoint = endpoint
    this.cluster = cluster
    this.histories = histories
    this.eventsKey = `events:${name}`
    this.pool = feed ? new Feed(endpoint, this) : new Pool(endpoint, this)
    this.groups.add(this.pool)
    const forward = feed ? cluster.forward?.bind(cluster, this.eventsKey) : undefined
    this.forwarder = forward && new Forwarder(endpoint, this.pool, () => this.events(), forward)
    // With a PROXY header, the listener may answer each client differently.
    const shares = dialect.description.sharesReplies && !settings.proxyProtocol
    const send = (call: Call): void => (this.forwarder ?? this.pool).submit(call)
    this.shared = shares ? new SharedReplies(endpoint, cluster.changes, send) : undefined
    this.gone = new Promise((resolve) => {
      this.markGone = resolve
    })
  }

  get paused(): boolean {
    return this.cluster.isPaused(this.name)
  }

  /** Whether there is anything to subscribe to. */
  get pushes(): boolean {
    const { connection } = this.settings
    return connection === 'feed' || connection === 'per-client' || this.dialect.hasEvents
  }

  get status(): Pick<TargetInfo, 'state' | 'load'> {
    const { health, slots, waiting } = this.endpoint
    const { maxConnections, maxQueue } = this.settings
    return {
      state: this.paused ? 'paused' : health.state,
      load: { connections: slots.used, maxConnections, queued: waiting.all, maxQueue },
    }
  }

  get stray(): StrayInfo | undefined {
    return this.endpoint.strays.notice
  }

  submit(call: Call, from?: { readonly origin: Origin }): void {
    if (this.retired) return void call.fail('shutting_down', 'its settings have just changed')
    if (this.shared) return void this.shared.submit(call)
    if (this.forwarder) return void this.forwarder.submit(call)
    if (!from || !this.settings.proxyProtocol) return void this.pool.submit(call)
    const pool = this.poolsByLane.get(call.lane) ?? this.poolFor(call.lane, from.origin)
    pool.submit(call)
    pool.retire()
  }

  /** A connection of one client's own. It is dialled for its first call. */
  session(use: Use, origin: Origin | undefined, owner: SessionOwner): Session {
    const session = new Session(this.endpoint, use, owner, { origin, emptied: (group) => this.emptied(group) })
    this.groups.add(session)
    if (this.retired) session.leave()
    return session
  }

  /** The frames of a feed, or the events of shared connections. A subscriber must be added at once. */
  events(): Topic {
    if (this.topic) return this.topic
    const { forwarder, pool, histories } = this
    const { connection, idleTimeout } = this.settings
    const source: Source = {
      lead: (leading) => {
        if (forwarder) forwarder.leading = leading
        for (const recording of this.recordings) recording.listen(leading)
        pool.keep(leading && connection !== 'per-command')
      },
      hold: pool instanceof Feed ? (held) => pool.hold(held) : undefined,
      serve: forwarder?.serve.bind(forwarder),
    }
    const closed = (): void => {
      this.topic = undefined
    }
    this.topic = new Topic(source, { target: this.name, histories, linger: idleTimeout, closed })
    return this.topic.join(this.cluster, this.eventsKey)
  }

  /** The one poll that all equal watches share. A watcher must be added at once. */
  watch(poll: Poll): Watch {
    const key = `poll:${this.name}:${poll.timeout}:${poll.wire}:${digestOf(poll.request, this.readingOf(poll.request))}`
    const watch =
      this.watches.get(key) ??
      new Watch({
        cluster: this.cluster,
        histories: this.histories,
        key,
        poll,
        submit: (call) => (this.paused ? call.fail('paused', PAUSED) : this.submit(call)),
        itemOf: (reply) => this.itemOf(reply),
        closed: () => this.watches.delete(key),
      })
    this.watches.set(key, watch)
    return watch
  }

  /** Starts what `record` asks for. `delay` gives the time until a first poll. */
  record(sink: SampleSink, delay: (every: number) => number): void {
    const { name: target, settings } = this
    for (const entry of settings.record ?? []) {
      const { request, ...recorded } = recordedOf(entry, this.dialect)
      const recording = new Recording(target, recorded, sink)
      const start = (): void => {
        const source = request ? this.watch({ target, request, timeout: settings.timeout, wire: false }) : this.events()
        source.add(recording)
      }
      this.recordings.push(recording)
      this.starters.push(setTimeout(start, delay(recording.every)))
    }
  }

  async finishRecording(): Promise<void> {
    for (const starter of this.starters) clearTimeout(starter)
    await Promise.all([...this.watches.values()].map((watch) => watch.finishRecording()))
  }

  /** Lets shared calls finish, and ends everything else. */
  retire(loss: Loss): void {
    this.retired = true
    for (const starter of this.starters) clearTimeout(starter)
    this.shared?.evict()
    for (const topic of [this.topic, ...this.watches.values()]) topic?.close()
    for (const group of [...this.groups]) if (group instanceof Session) group.interrupt(loss)
    this.pool.retire()
  }

  /** Ends every call of a retired target. With `force`, no socket waits for the listener's own close. */
  abort(loss: Loss, force: boolean): void {
    this.forwarder?.abort(loss.reason, loss.cause)
    for (const group of [...this.groups]) {
      group.close(loss)
      if (force) group.reset()
    }
  }

  /** A reply for subscribers, or the error that stands in for one which is too large to pass on. */
  itemOf(reply: Reply): Result {
    return itemOf(this.endpoint.memory.refusalOf(reply) ?? reply)
  }

  event(reply: Reply): void {
    const item = this.itemOf(reply)
    for (const recording of this.recordings) recording.read(item)
    this.publish(item, this.settings.connection !== 'feed')
  }

  interrupted({ reason, cause }: Loss, wasOpen: boolean): void {
    for (const recording of this.recordings) recording.interrupt()
    const isUnreadable = reason === 'bad_reply' || reason === 'too_large'
    if (!wasOpen || isUnreadable) this.publish(itemOf(targetError(this.name, reason, cause)))
    if (wasOpen) this.publish({ gap: true })
  }

  emptied(group: ConnectionGroup): void {
    this.groups.delete(group)
    if (this.groups.size > 0) return
    if (this.forwarder) this.forwarder.whenEmpty(this.markGone)
    else this.markGone()
  }

  /** The PROXY header names one client before any call is chosen, so each client has a pool while it has calls. */
  private poolFor(lane: LaneKey, origin: Origin): Pool {
    const emptied = (group: ConnectionGroup): void => {
      if (this.poolsByLane.get(lane) === group) this.poolsByLane.delete(lane)
      this.emptied(group)
    }
    const pool = new Pool(this.endpoint, { event: (reply) => this.event(reply), interrupted() {}, emptied }, { origin })
    this.poolsByLane.set(lane, pool)
    this.groups.add(pool)
    return pool
  }

  /** Instances must not share a poll that they read in different ways, as they may during a change of settings. */
  private readingOf({ name }: Request): unknown {
    const declared = this.dialect.commands?.get(name)?.info
    const { commands, values, errors } = this.settings
    const specs = [...(declared?.gives?.values ?? []), ...(declared?.gives?.rows ?? [])].map(
      (one) => values?.[one.name],
    )
    return declared?.gives && [commands?.[declared.name], specs, errors]
  }

  private publish(item: Item, anyone = false): void {
    if (!this.retired) this.cluster.publish(this.eventsKey, item, anyone)
  }
}
