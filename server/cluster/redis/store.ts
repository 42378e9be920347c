// This instance's connection to Redis: whether it can be used, and the beat on which all leases are renewed.
import { randomBytes } from 'node:crypto'
import type { Redis } from 'ioredis'
import type { ClusterSettings } from '../../config/settings.js'
import type { Log } from '../../log.js'
import { Channels } from './channels.js'
import { connect } from './connect.js'
import { EvictionWarning } from './eviction.js'
import { clearer, faultOf, OutageLog, SILENT, UNREACHABLE } from './faults.js'
import type { scripts } from './scripts.js'

export interface Dependent {
  /** Comes with every beat, and when Redis is back. */
  renew(): void
  /** Redis cannot be used until the next `renew`. */
  failed?(fault: string): void
}

type Script = keyof typeof scripts
type Argument = string | number
type Beat = [era: string, quiet: number, subscribed: number, pauses: string[]]

const BEATS_PER_LEASE = 5
const LONGEST_BEAT = 1000
/** Silence for this long is a fault. */
const PATIENCE = 1000

const NOT_YET = 'Redis has not been reached yet'
const NEW = 'Redis is new: new connections wait until older leases must have ended'
const ASTRAY = "Redis does not have the gateway's subscriptions, which may have gone to a replica"

export const uniqueName = (): string => randomBytes(6).toString('hex')

export class Store {
  readonly id = uniqueName()
  readonly lease: number
  readonly channels: Channels
  readonly dependents = new Set<Dependent>()
  /** By target: when it was last paused or resumed, and which. */
  readonly pauses = new Map<string, string>()
  /** Resolves once it is known whether Redis answers. */
  readonly tried: Promise<void>
  fault: string | undefined = NOT_YET
  private readonly redis: Redis
  private readonly prefix: string
  private readonly log: Log
  private readonly outages: OutageLog
  private readonly eviction: EvictionWarning
  private readonly beats: NodeJS.Timeout
  private readonly watchdog: NodeJS.Timeout
  /** How to fail each command that has no answer yet. */
  private readonly unanswered = new Set<(error: Error) => void>()
  private heardAt = performance.now()
  private era = ''
  private reconnected = true
  private beating: 'no' | 'yes' | 'again' = 'no'
  private quietUntil = 0
  /** Since when this instance's own channel has been subscribed, if it is. */
  private subscribedAt: number | undefined
  private astray: string | undefined
  private closed = false
  private markTried!: () => void

  constructor(settings: ClusterSettings, log: Log) {
    this.lease = settings.lease
    this.prefix = `${settings.prefix}:`
    this.log = log
    this.outages = new OutageLog(log, this.lease)
    this.tried = new Promise((resolve) => {
      this.markTried = resolve
    })
    this.redis = connect(settings)
    this.eviction = new EvictionWarning(this.redis, log)
    this.channels = new Channels(settings, (fault) => this.closed || this.outages.failed(fault))
    this.channels.listen(`instance:${this.id}`, {
      hear: () => {},
      listening: (listening) => {
        this.subscribedAt = listening ? performance.now() : undefined
      },
    })
    this.channels.listen('everyone', { hear: () => this.beat(), listening: (listening) => listening && this.greet() })
    this.redis.on('error', (error) => this.fail(faultOf(error)))
    this.redis.on('close', () => this.fail(UNREACHABLE))
    this.redis.on('ready', () => {
      this.reconnected = true
      this.beat()
      this.eviction.check()
    })
    this.beats = setInterval(() => this.tick(), Math.min(LONGEST_BEAT, this.lease / BEATS_PER_LEASE))
    // Timers run before sockets are read. The extra step lets an answer that has already arrived count.
    this.watchdog = setTimeout(() => setImmediate(() => this.checkSilence()), PATIENCE + 1)
  }

  /** Why a call may not get what it needs from Redis at once. */
  get problem(): string | undefined {
    return this.fault ?? this.astray ?? this.channels.fault ?? (performance.now() < this.quietUntil ? NEW : undefined)
  }

  /** Rejects if Redis fails or falls silent. The script may have run all the same. */
  run<Result>(script: Script, keys: string[], ...args: Argument[]): Promise<Result> {
    const redis = this.redis as unknown as Record<Script, (...args: Argument[]) => Promise<Result>>
    return this.track(redis[script](...['era', ...keys].map((key) => this.prefix + key), ...args))
  }

  /** Resolves to how many subscribe on the primary. Others may hear it through a replica. */
  tell(channel: string, message: string): Promise<number> {
    return this.track(this.redis.publish(this.channels.name(channel), message))
  }

  /** Resolves to false only if the message was not published, and so can have reached nobody. */
  async hand(channel: string, message: string): Promise<boolean> {
    return (await this.run<number>('hand', [], this.channels.name(channel), message)) === 1
  }

  notePause(target: string, state: string): void {
    const known = this.pauses.get(target) ?? '0'
    if (Number.parseInt(state, 10) >= Number.parseInt(known, 10)) this.pauses.set(target, state)
  }

  /** Waits up to `patience` for what has been sent. */
  async close(patience: number): Promise<void> {
    this.closed = true
    clearInterval(this.beats)
    if (!this.fault) {
      await new Promise((resolve) => {
        setTimeout(resolve, patience).unref()
        this.channels
          .forgetAll()
          .then(() => this.redis.ping())
          .then(resolve, resolve)
      })
    }
    this.fail('the gateway is shutting down')
    clearTimeout(this.watchdog)
    this.redis.disconnect()
    this.channels.close()
  }

  private greet(): void {
    // A pause may have been announced while this instance was not listening.
    this.beat()
    this.markTried()
  }

  private tick(): void {
    this.beat()
    if (this.fault) return
    this.renewAll()
    this.eviction.checkIfDue()
  }

  private renewAll(): void {
    this.channels.beat()
    for (const dependent of [...this.dependents]) dependent.renew()
  }

  private async beat(): Promise<void> {
    if (this.closed || this.redis.status !== 'ready') return
    if (this.beating !== 'no') {
      this.beating = 'again'
      return
    }
    const { lease, era, reconnected, channels, subscribedAt } = this
    const pauses = JSON.stringify(Object.fromEntries(this.pauses))
    const names = [channels.name('everyone'), channels.name(`instance:${this.id}`)]
    const args = [lease, era, Number(reconnected), uniqueName(), ...names, pauses]
    this.beating = 'yes'
    const answer = await this.run<Beat>('beat', ['paused'], ...args).catch(() => undefined)
    const again = (this.beating as string) === 'again'
    this.beating = 'no'
    if (answer && !this.closed) this.beaten(answer, subscribedAt)
    if (answer && again) this.beat()
  }

  private beaten([era, quiet, subscribed, pauses]: Beat, subscribedAt: number | undefined): void {
    const changed = era !== this.era || this.fault !== undefined
    const now = performance.now()
    if (quiet > 0 && (era !== this.era || this.quietUntil === 0)) this.log.info({ waitMs: quiet }, NEW)
    this.quietUntil = quiet > 0 ? now + quiet : 0
    this.era = era
    this.reconnected = false
    this.fault = undefined
    if (subscribed > 0) this.astray = undefined
    else if (subscribedAt !== undefined && subscribedAt === this.subscribedAt) this.resubscribe()
    if (!this.astray && !this.channels.fault) this.outages.works()
    for (let index = 0; index < pauses.length; index += 2)
      this.notePause(pauses[index] as string, pauses[index + 1] as string)
    if (changed) this.renewAll()
  }

  /** A demoted primary keeps its subscribers and refuses them nothing, so their connection never learns of it. */
  private resubscribe(): void {
    this.astray = ASTRAY
    this.outages.failed(ASTRAY)
    this.channels.reconnect()
  }

  private track<Result>(command: Promise<Result>): Promise<Result> {
    if (this.unanswered.size === 0) this.heard()
    return new Promise((resolve, reject) => {
      this.unanswered.add(reject)
      const answered = (result: Result): void => {
        this.unanswered.delete(reject)
        this.heard()
        resolve(result)
      }
      command.then(answered, (error) => this.unanswered.has(reject) && this.fail(faultOf(error)))
    })
  }

  private heard(): void {
    this.heardAt = performance.now()
    this.watchdog.refresh()
  }

  private checkSilence(): void {
    if (performance.now() - this.heardAt < PATIENCE) return void this.watchdog.refresh()
    if (this.unanswered.size > 0) this.fail(SILENT)
    // A Redis that accepts the connection and says nothing must not hold up the start.
    this.markTried()
  }

  private fail(cause: string): void {
    const fault = clearer(this.fault === NOT_YET ? undefined : this.fault, cause)
    if (!this.closed) this.outages.failed(fault)
    this.fault = fault
    const unanswered = [...this.unanswered]
    this.unanswered.clear()
    for (const reject of unanswered) reject(new Error(fault))
    for (const dependent of [...this.dependents]) dependent.failed?.(fault)
    this.markTried()
  }
}
