// What instances of the gateway share. One instance keeps it in memory; several keep it in Redis.
import type { Asked } from '../../protocol/dialect/request.js'
import type { ErrorObject, Reason } from '../../protocol/errors.js'
import type { Reply } from '../../protocol/messages.js'

/** Whoever opens connections to a listener. It holds one slot for each, from before the dial until after the close. */
export interface SlotHolder {
  /** The slot that was requested is now this holder's, until `release`. */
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

/** When a connection was dialled, and when it could first be used. */
export interface ConnectionTimes {
  readonly dialledAt: number
  readonly readyAt: number
}

/** The connections that one target may have. They outlive a reload, so that old and new settings share one limit. */
export interface Slots {
  limit: number
  /** Held by this instance. */
  readonly used: number
  /** How many could be granted without waiting for another holder, as far as is known. */
  readonly free: number
  /** Asks for one slot. The answer may come before this returns. A holder has one request at a time. */
  request(holder: SlotHolder): void
  withdraw(holder: SlotHolder): void
  release(holder: SlotHolder): void
  /** On one of the holder's connections. Other instances leave a new one in peace for a while. */
  demand(holder: SlotHolder, connection: ConnectionTimes): Demand
}

/** A place in a pacer's queue, and then the right to one exchange. */
export interface Turn {
  /** The exchange has ended, or the turn is no longer wanted. No callback comes after it, and to repeat it is harmless. */
  release(): void
}

/** One holder at a time over all instances, and the next no sooner than the pace after the release. */
export interface Pacer {
  /**
   * One of the callbacks comes, and never before this returns. A turn that is not released, as by a holder that has
   * died, ends `longestHold` milliseconds after its grant: the exchange must be over by then.
   */
  take(longestHold: number, granted: () => void, refused: (cause: string) => void): Turn
}

/** Tells instances of each other's commands that may change a listener. */
export interface Changes {
  announce(target: string): void
  /** Grows with each that another instance announces. Undefined while some may be missed. */
  heard(target: string): number | undefined
}

export type Result = { reply: Reply } | { error: ErrorObject }

/** When a poll began, in milliseconds since 1970, and the period that its instance polls at. */
export interface Polled {
  at: number
  every: number
  /** The instance that polled does not record this poll, so one whose settings do must store it. */
  unrecorded?: true
}

export type Item = (Result & { polled?: Polled }) | { gap: true }

/** Items of one `epoch` are numbered without holes. */
export interface Entry {
  epoch: string
  number: number
  item: Item
}

/** A call to a feed, on its way to the instance that has the connection. */
export interface ForwardedCommand {
  /** What the caller asked for. The instance that has the connection makes the request anew. */
  asked: Omit<Asked, 'bytes'>
  /** Its bytes, where it has no `command` or `text`. */
  base64: string
  syntax: string
  isPoll: boolean
  lane: string
  timeout: number
  wire: boolean
  /** The reply is wanted as bytes. */
  stream: boolean
}

/** For a topic's leader: a command for a feed, or the wish that a watch's next poll come within `every` of the last. */
export type ForwardedCall = ForwardedCommand | { every: number }

/** Whoever forwards a call. One of `done`, `fail` and `keep` ends the matter. */
export interface Sender {
  /** The call is leaving now. */
  leave(): ForwardedCall
  done(result: Result): void
  fail(reason: Reason, cause: string, sent: boolean): void
  /** It has not left, and there is nobody to send it to: this instance leads, or has left the topic. */
  keep(): void
}

/** This instance's end of a topic. */
export interface Member {
  readonly keeps: 'latest' | 'replay'
  /** Kept by the bus: this member leads, and other instances depend on it. */
  shared: boolean
  /** Comes before any `deliver`, with the latest entries, oldest first. It may come before or after the first `lead`. */
  joined(history: Entry[]): void
  deliver(entry: Entry): void
  /** One member of a topic leads it: that one polls, or holds the connection. */
  lead(leading: boolean): void
  /** A new epoch begins, and entries may have been missed. */
  restarted(): void
  /** Nothing can be heard, and why; or, without a cause, it can again. */
  cutOff(cause: string | undefined): void
  /** The bus can take no more for now, or it can again. */
  hold(held: boolean): void
  /** Returns how to cancel it, or nothing if this topic takes no calls. */
  serve(forwarded: ForwardedCall, done: (result: Result) => void): (() => void) | undefined
}

export interface Bus {
  /** Returns how to leave. An instance has one member for a key at a time. */
  join(key: string, member: Member): () => void
  /** Counts only if this instance leads the topic, unless `anyone` may publish it. */
  publish(key: string, item: Item, anyone?: boolean): void
}

export interface Cluster extends Bus {
  /** Why this instance should get no traffic, if there is a reason. */
  readonly problem: string | undefined
  /** A cluster of one has none. */
  readonly changes?: Changes
  slots(target: string): Slots
  /** A key has one pacer, which outlives a reload. The latest `pace`, in milliseconds, holds. */
  pacer(key: string, pace: number): Pacer
  /**
   * Takes a call to the leader of a topic that this instance has joined, at most once. Returns how to withdraw it,
   * which tells whether it may have left. A cluster of one has no such method.
   */
  forward?(key: string, sender: Sender): () => boolean
  /** Takes no more calls from other instances, and resolves when those that it has are answered. */
  finishForwarded?(): Promise<void>
  /** Takes one call from an allowance of `rate` a second. */
  spend(key: string, rate: number): boolean | Promise<boolean>
  isPaused(target: string): boolean
  setPaused(target: string, paused: boolean): Promise<void>
  close(): Promise<void>
}
