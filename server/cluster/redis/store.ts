// This instance's connection to Redis: whether it can be used, and the beat on which all leases are renewed.
import { randomBytes } from 'node:crypto'
import type { Redis } from 'ioredis'
import type { ClusterSettings } from '../../config/settings.js'
import type { Log } from '../../log.js'
import { Channels } from './channels.js'
import { connect, faultOf } from './connect.js'
import type { scripts } from './scripts.js'

export interface Dependent {
  /** Comes with every beat, and when Redis is back. */
  renew(): void
  /** Redis cannot be used until the next `renew`. */
  failed?(fault: string): void
}

type Script = keyof typeof scripts
type Argument = string | number

const BEATS_PER_LEASE = 5
const LONGEST_BEAT = 1000
/** Silence for this long is a fault. */
const PATIENCE = 1000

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
  fault: string | undefined = 'Redis has not been reached yet'
  private readonly redis: Redis
  private readonly prefix: string
  private readonly log: Log
  private readonly beats: NodeJS.Timeout
  private readonly watchdog: NodeJS.Timeout
  /** How to fail each command that has no answer yet. */
  private readonly unanswered = new Set<(error: Error) => void>()
  private heardAt = performance.now()
  private era = ''
  private reconnected = true
  private beating: 'no' | 'yes' | 'again' = 'no'
  private logged: string | undefined
  private closed = false
  private markTried!: () => void

  constructor(settings: ClusterSettings, log: Log) {
    this.lease = settings.lease
    this.prefix = `${settings.prefix}:`
    this.log = log
    this.tried = new Promise((resolve) => {
      this.markTried = resolve
    })
    this.redis = connect(settings)
    this.channels = new Channels(settings)
    this.channels.listen('everyone', { hear: () => this.beat(), listening: (listening) => listening && this.greet() })
    this.redis.on('error', (error) => this.fail(faultOf(error)))
    this.redis.on('close', () => this.fail(this.logged ?? 'Redis cannot be reached'))
    this.redis.on('ready', () => {
      this.reconnected = true
      this.beat()
    })
    this.beats = setInterval(() => this.tick(), Math.min(LONGEST_BEAT, this.lease / BEATS_PER_LEASE))
    // Timers run before sockets are read. The extra step lets an answer that has already arrived count.
    this.watchdog = setTimeout(() => setImmediate(() => this.checkSilence()), PATIENCE + 1)
  }

  /** Rejects if Redis fails or falls silent. The script may have run all the same. */
  run<Result>(script: Script, keys: string[], ...args: Argument[]): Promise<Result> {
    const redis = this.redis as unknown as Record<Script, (...args: Argument[]) => Promise<Result>>
    return this.track(redis[script](...['era', ...keys].map((key) => this.prefix + key), ...args))
  }

  /** Resolves to whether anybody heard it. */
  async tell(channel: string, message: string): Promise<boolean> {
    return (await this.track(this.redis.publish(this.channels.name(channel), message))) > 0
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
    if (!this.fault) this.renewAll()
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
    const { lease, era, reconnected, channels } = this
    const pauses = JSON.stringify(Object.fromEntries(this.pauses))
    const args = [lease, era, Number(reconnected), uniqueName(), channels.name('everyone'), pauses]
    this.beating = 'yes'
    const answer = await this.run<[string, number, string[]]>('beat', ['paused'], ...args).catch(() => undefined)
    const again = (this.beating as string) === 'again'
    this.beating = 'no'
    if (answer && !this.closed) this.beaten(...answer)
    if (answer && again) this.beat()
  }

  private beaten(era: string, quiet: number, pauses: string[]): void {
    const changed = era !== this.era || this.fault !== undefined
    if (this.logged) this.log.info({}, 'Redis is back')
    if (era !== this.era && quiet > 0)
      this.log.info({ waitMs: quiet }, 'Redis is new: new connections wait until older leases must have ended')
    this.era = era
    this.reconnected = false
    this.fault = this.logged = undefined
    for (let index = 0; index < pauses.length; index += 2)
      this.notePause(pauses[index] as string, pauses[index + 1] as string)
    if (changed) this.renewAll()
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
    if (this.unanswered.size > 0) this.fail('Redis does not answer')
    // A Redis that accepts the connection and says nothing must not hold up the start.
    this.markTried()
  }

  private fail(fault: string): void {
    if (!this.logged && !this.closed) this.log.error({ cause: fault }, 'Redis is unavailable')
    this.fault = this.logged = fault
    const unanswered = [...this.unanswered]
    this.unanswered.clear()
    for (const reject of unanswered) reject(new Error(fault))
    for (const dependent of [...this.dependents]) dependent.failed?.(fault)
    this.markTried()
  }
}
