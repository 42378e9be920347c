import type { Redis } from 'ioredis'
import type { ClusterSettings } from '../../config/settings.js'
import { connect, faultOf } from './connect.js'

interface Hearer {
  hear(message: string): void
  /** Nothing is missed from `true` until `false`. */
  listening?(listening: boolean): void
}

/** Subscriptions have a connection of their own, so that a flood of events never stands before a lease's renewal. */
export class Channels {
  fault: string | undefined = 'Redis has not been reached yet'
  private readonly redis: Redis
  private readonly hearers = new Map<string, Hearer>()
  private readonly prefix: string
  private allowed = false
  private subscribed = false

  constructor(settings: ClusterSettings) {
    this.redis = connect(settings)
    // Unlike keys, channels are common to all databases.
    this.prefix = `${settings.prefix}:${this.redis.options.db}:`
    this.redis.on('message', (channel: string, message: string) => this.hearers.get(channel)?.hear(message))
    this.redis.on('ready', () => this.subscribeAll())
    this.redis.on('error', (error) => {
      this.fault = faultOf(error)
    })
    this.redis.on('close', () => {
      this.fault ??= 'Redis cannot be reached'
      if (!this.subscribed) return
      this.subscribed = false
      for (const hearer of [...this.hearers.values()]) hearer.listening?.(false)
    })
  }

  name(channel: string): string {
    return this.prefix + channel
  }

  listen(channel: string, hearer: Hearer): void {
    this.hearers.set(this.name(channel), hearer)
    if (this.subscribed) this.subscribe(this.name(channel), hearer)
  }

  forget(channel: string): void {
    this.hearers.delete(this.name(channel))
    if (this.subscribed) this.redis.unsubscribe(this.name(channel)).catch(() => {})
  }

  /** Subscribing waits for the first beat, to which a subscriber is the sign of an instance that may hold leases. */
  beat(): void {
    this.allowed = true
    if (this.subscribed) this.redis.ping().catch(() => {})
    else this.subscribeAll()
  }

  /** Resolves when every message that Redis has counted as heard has been. */
  async forgetAll(): Promise<void> {
    await Promise.allSettled([...this.hearers.keys()].map((name) => this.redis.unsubscribe(name)))
  }

  close(): void {
    this.redis.disconnect()
  }

  private subscribeAll(): void {
    if (!this.allowed || this.subscribed || this.redis.status !== 'ready') return
    this.subscribed = true
    for (const [name, hearer] of this.hearers) this.subscribe(name, hearer)
  }

  private subscribe(name: string, hearer: Hearer): void {
    this.redis.subscribe(name).then(
      () => {
        this.fault = undefined
        if (this.hearers.get(name) === hearer) hearer.listening?.(true)
      },
      (error) => {
        this.fault = faultOf(error)
        this.subscribed = false
      },
    )
  }
}
