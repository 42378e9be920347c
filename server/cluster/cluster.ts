// What instances of the gateway share. One instance keeps it in memory; several keep it in Redis.
import type { ErrorObject } from '../../protocol/errors.js'
import type { Reply } from '../../protocol/messages.js'

/** Whoever opens connections to a listener. It holds one slot for each, from before the dial until after the close. */
export interface Tenant {
  /** The slot that was requested is now this tenant's, until `release`. */
  granted(): void
  /** No slot can be had for now, and the request is void. */
  refused(cause: string): void
  /** Someone else waits for a slot: see `demand`. */
  pressed(): void
  /** The slots are no longer safe to use: every connection must close at once. */
  evicted(cause: string): void
}

/** Whether others wait for a slot, and whether one of them holds none at all. */
export type Demand = 'none' | 'waiting' | 'starving'

/** The connections that one target may have. They outlive a reload, so that old and new settings share one limit. */
export interface Slots {
  limit: number
  /** Held by this instance. */
  readonly used: number
  /** How many could be granted without waiting for another tenant, as far as is known. */
  readonly free: number
  /** Asks for one slot. The answer may come before this returns. A tenant has one request at a time. */
  request(tenant: Tenant): void
  withdraw(tenant: Tenant): void
  release(tenant: Tenant): void
  demand(tenant: Tenant): Demand
}

export type Item = { reply: Reply } | { error: ErrorObject } | { gap: true }

/** Items of one `epoch` are numbered without holes. */
export interface Entry {
  epoch: string
  number: number
  item: Item
}

/** This instance's end of a topic. */
export interface Member {
  /** The first thing that a member hears: the latest entries, oldest first. */
  joined(history: Entry[]): void
  deliver(entry: Entry): void
  /** One member of a topic leads it: that one polls, or holds the connection. */
  lead(leading: boolean): void
}

export interface Bus {
  /** Returns how to leave. An instance has one member for a key at a time. */
  join(key: string, member: Member): () => void
  publish(key: string, item: Item): void
}

export interface Cluster extends Bus {
  /** Why this instance should get no traffic, if there is a reason. */
  readonly problem: string | undefined
  slots(target: string): Slots
  /** Takes one call from an allowance of `rate` a second. */
  spend(key: string, rate: number): boolean | Promise<boolean>
  isPaused(target: string): boolean
  setPaused(target: string, paused: boolean): Promise<void>
  close(): Promise<void>
}
