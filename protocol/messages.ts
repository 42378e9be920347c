// What clients and the gateway say to each other, over JSON-RPC and HTTP alike.
import type { ErrorObject } from './errors.js'

/** Exactly one of `command` (with `args` or `values`), `text` and `base64` is present. */
export interface CallParams<Arg = string> {
  target: string
  command?: string
  args?: Arg[]
  values?: Values
  text?: string
  base64?: string
  /** Milliseconds, queue included. The target's own timeout is the most that applies. */
  timeout?: number
  wire?: boolean
}

/** A call as it may be given: with numbers among its `args` too. */
export type CallInput = CallParams<string | number>

export interface WatchParams<Arg = string> extends CallParams<Arg> {
  /** Milliseconds between polls, at least 100. */
  every: number
}

/** The bounds of `every`. */
export const LEAST_EVERY = 100
export const GREATEST_EVERY = 86_400_000

export interface SubscribeParams {
  target: string
  /** Only the events of this name. */
  event?: string
  /** The `cursor` of the last event that the subscriber saw. */
  after?: string
}

export interface Wire {
  /** The exact bytes, framing included, in base64. */
  sent: string
  received: string
  queueMs: number
  connectMs: number
  replyMs: number
  /** Where the slots of a described command lie in those bytes, as far as that is certain. */
  slots?: WireSlot[]
}

export interface WireSlot {
  side: 'sent' | 'received'
  /** As in the template: `loop`, `=loop` or `@id`. */
  name: string
  /** In bytes, from the start of that side. */
  start: number
  end: number
}

/** The declared command that a text would be taken for. Empty if there is none that this caller may use. */
export interface Recognition {
  command?: string
  /** What the text gives it, but for secrets. Absent where the text would be refused. */
  values?: Values
}

/** A text target gives `text`, a binary target `base64`. Bytes invalid in the encoding give both, and `lossy`. */
export interface Reply {
  text?: string
  fields?: string[]
  base64?: string
  lossy?: true
  /** The listener has repeated a secret. A text has `***` in its place, and any other value is null. */
  masked?: true
  /** Of a named event. */
  name?: string
  /** What `receive`, or an event's template, has read. */
  values?: Values
  /** The values for which `warn` or `alarm` holds. */
  levels?: Record<string, Level>
  rows?: Values[]
  /** Of a reply that was kept: how many milliseconds old it is. */
  age?: number
  wire?: Wire
}

export type ConnectionMode = 'per-command' | 'pooled' | 'per-client' | 'feed'

export interface ArgumentInfo {
  name: string
  pattern?: string
  choices?: string[]
  optional: boolean
  secret: boolean
  rest: boolean
}

/** Bytes are in base64, and an integer beyond 2^53 is a string. Only a JSON reply can give an object. */
export type Value = string | number | boolean | null | Value[] | { [key: string]: Value }
export type Values = Record<string, Value>
export type Level = 'warn' | 'alarm'
export type Label = string | number | boolean

/** When a level holds: strictly beyond a bound, or at one of some labels. */
export type Threshold = { below?: number; above?: number } | Label[]

/** `bits` is a list of booleans. `json` is whatever a JSON reply holds at some path. */
export type ValueType = 'integer' | 'number' | 'text' | 'boolean' | 'choice' | 'bytes' | 'bits' | 'json'

/** What callers may know of a value. Of a secret one that is no default, range, pattern or labels. */
export interface ValueInfo {
  name: string
  /** With `list`, this and all that bounds a value are said of each item. */
  type: ValueType
  list?: true
  description?: string
  unit?: string
  min?: number
  max?: number
  /** The distance between two numbers that the wire can tell apart. */
  step?: number
  /** A binary integer of 56 or 64 bits, which is a string beyond 2^53. */
  wide?: true
  /** What the whole of a text matches. */
  pattern?: string
  /** All that the value can be. */
  labels?: Label[]
  /** A caller may leave it out. */
  optional?: true
  default?: Value
  nullable?: true
  secret?: true
  warn?: Threshold
  alarm?: Threshold
}

export interface CommandInfo {
  name: string
  description?: string
  args: ArgumentInfo[]
  readOnly: boolean
  /** What it takes, in the order of `args`. Present where templates write its request. */
  values?: ValueInfo[]
  /** What its reply has under `values`, and in each of its `rows`. Present where the reply is checked or read. */
  gives?: { values: ValueInfo[]; rows?: ValueInfo[] }
  /** A person should be asked before it is sent. */
  confirm?: true
}

export interface EventInfo {
  name: string
  values: ValueInfo[]
}

/** What a target records. `values` are all that the command is sent with, defaults included, but no secret. */
export type RecordedInfo = { command: string; values?: Values; every: number } | { event: string }

/** Exactly one of `command` (with `values`) and `event` is present. */
export interface HistoryParams {
  target: string
  command?: string
  values?: Values
  event?: string
  /** The name of a value that it gives; `NAME.0` for the first item of a list. */
  value: string
  /** Milliseconds since 1970, both included. By default, all that is kept. */
  from?: number
  to?: number
  /** The most points to give. */
  points?: number
}

/** A number, a boolean or a label; or null for a poll that failed. */
export type SampleValue = number | boolean | string | null

/** A real sample, with the extremes of those that it stands for. In a gap all three are null. */
export interface Point {
  time: number
  value: SampleValue
  min: SampleValue
  max: SampleValue
  /** Only where the sample was recorded in another unit than the value has today. Empty if it had none. */
  unit?: string
}

/** A frame that no call, event or subscriber took. */
export interface StrayInfo {
  /** How many the target has had, up to this one. */
  count: number
  /** Milliseconds since 1970. */
  at: number
  /** Its first bytes; in hex on a binary target. Absent where it may repeat a secret. */
  text?: string
  /** The command that went before it. Absent on a new connection. */
  behind?: string
  /** `surplus`: close behind that command or the dial. `pushed`: long after. `unmatched`: it bears no call's id. */
  kind: 'surplus' | 'pushed' | 'unmatched'
  cure: string
}

export interface TargetInfo {
  name: string
  connection: ConnectionMode
  encoding: string
  separator?: string
  /** The target's timeout in milliseconds. */
  timeout: number
  /** The declared commands that this caller may use. Absent when the target declares none. */
  commands?: CommandInfo[]
  /** This caller may send other commands than those. */
  undeclared?: true
  /** `f` and `F` are two commands. */
  caseSensitive?: true
  /** The named events, if this caller may subscribe. */
  events?: EventInfo[]
  /** What it records, as far as this caller may ask for its `history`. */
  recorded?: RecordedInfo[]
  /** A simulator stands in for the listener, and no value is real. */
  simulated?: true
  /** The preset that the target names. */
  preset?: string
  /** `unknown` until the first dial. `down`: the latest one failed. `failing`: it takes connections, and calls fail. */
  state: 'unknown' | 'up' | 'down' | 'failing' | 'paused'
  /** The latest stray, for admins. */
  stray?: StrayInfo
  load: { connections: number; maxConnections: number; queued: number; maxQueue: number }
  /** What this caller can do here. `pause` covers resuming too. */
  can: { subscribe: boolean; raw: boolean; pause: boolean }
}

/** The answer to `GET /api/dashboards`. `savedAt` is in milliseconds since 1970. */
export interface DashboardList {
  dashboards: { name: string; etag: string; savedAt: number; savedBy: string }[]
  /** This caller may save and delete them. */
  canChange: boolean
}

/** A shared dashboard has been saved; or, without an `etag`, deleted. */
export interface DashboardEvent {
  dashboard: string
  etag: string | null
}

/** What changes of a target while the settings stay as they are. */
export type TargetStatus = Pick<TargetInfo, 'name' | 'state' | 'load' | 'stray'>

export interface TargetChanges {
  /** The `after` of the next request. */
  cursor: string
  /** The whole list, in place of the caller's. It comes without `after`, and when the settings or the role have changed. */
  targets?: TargetInfo[]
  changed: TargetStatus[]
  /** The `per-client` targets on which this socket holds a session. */
  sessions: string[]
}

/** Each method's parameters and result. */
export interface Methods {
  call: [CallInput, Reply]
  cancel: [{ id: string | number }, { cancelled: boolean }]
  targets: [undefined, TargetInfo[]]
  targetChanges: [{ after?: string }, TargetChanges]
  recognise: [Pick<CallParams, 'target' | 'text' | 'base64'>, Recognition]
  disconnect: [{ target: string }, { disconnected: boolean }]
  subscribe: [SubscribeParams, { subscription: string }]
  watch: [WatchParams<string | number>, { subscription: string }]
  history: [HistoryParams, { points: Point[] }]
  subscribeDashboards: [undefined, { subscription: string }]
  unsubscribe: [{ subscription: string }, { unsubscribed: boolean }]
  auth: [{ token: string }, { name: string; role: string }]
  ping: [undefined, 'pong']
}

/** Each notification's parameters. The first for a subscription follows the response that names it. */
export interface Notifications {
  /** An `error` leaves the subscription running, unless `ended` says that it is over; that one has no cursor. */
  event: Reply & { subscription: string; cursor?: string; error?: ErrorObject; ended?: true; age?: number }
  gap: { subscription: string }
  /** The gateway takes no new calls on this socket, answers those under way and then closes it with 1001. */
  closing: { reason: 'shutting_down' }
}
