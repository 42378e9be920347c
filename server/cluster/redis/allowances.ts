import { MemoryAllowances } from '../memory.js'
import type { Store } from './store.js'

/** Rate limits. The calls that one caller makes in one turn of the event loop share a round trip. */
export class RedisAllowances {
  private readonly store: Store
  private readonly own = new MemoryAllowances()
  private readonly batches = new Map<string, ((allowed: boolean) => void)[]>()

  constructor(store: Store) {
    this.store = store
  }

  /** The instance's own count comes first. It keeps a flood away from Redis, and is the limit while Redis is down. */
  spend(key: string, rate: number): boolean | Promise<boolean> {
    if (!this.own.spend(key, rate)) return false
    if (this.store.fault) return true
    const batch = this.batches.get(key) ?? []
    if (batch.length === 0) {
      this.batches.set(key, batch)
      setImmediate(() => this.ask(key, rate, batch))
    }
    return new Promise((resolve) => batch.push(resolve))
  }

  private async ask(key: string, rate: number, batch: ((allowed: boolean) => void)[]): Promise<void> {
    this.batches.delete(key)
    const allowed = await this.store.run<number>('spend', [`rate:${key}`], rate, batch.length).catch(() => batch.length)
    for (const [index, resolve] of batch.entries()) resolve(index < allowed)
  }
}
