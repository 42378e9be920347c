// The settings that say how a listener speaks, once they are resolved.
import type { FramingSpec } from '../framing/spec.js'
import type { ArgumentInfo, Values } from '../messages.js'
import type { Receive, ValueSpecs } from '../template/index.js'

export interface StepSettings {
  send?: string
  receive?: Receive | { event: string }
  rows?: string
  /** Replaces the target's request framing. */
  request?: FramingSpec
  /** Replaces the target's reply framing. Here `none` means that there is no reply. */
  reply?: FramingSpec
  wait?: number
}

export interface CommandSettings extends Omit<StepSettings, 'wait'> {
  description?: string
  args: ArgumentInfo[]
  readOnly: boolean
  steps?: StepSettings[]
  /** A character of its templates is a byte, and its reply is bytes, though the target speaks text. */
  encoding?: 'binary'
  /** Beside the target's. */
  errors?: string[]
  /** Key by key over the target's. */
  values?: ValueSpecs
  replyTimeout?: number
  confirm?: boolean
  maxAge?: number
}

export interface LoginStep {
  /** One request, without its terminator. Absent: the step only waits for a frame. */
  send?: string
  /** A pattern that the next frame must match. Without this, `receive` or `reply`, the step waits for none. */
  expect?: string
  receive?: Receive
  reply?: FramingSpec
}

export interface DialectSettings {
  request: FramingSpec
  reply: FramingSpec
  separator?: string
  caseSensitive?: boolean
  /** The most bytes of one request, framing included. */
  maxRequest?: number
  /** The most fields or lines of a reply that is not streamed. */
  maxFields?: number
  telnet?: boolean
  echo?: boolean
  /** Has either `command`, a declared one, or `text`. */
  keepAlive?: { every: number; command?: string; text?: string }
  greeting: boolean
  login: LoginStep[]
  /** A pattern, or what reads each event by its name. */
  events?: string | Record<string, Receive>
  values?: ValueSpecs
  errors?: string[]
  answers?: { receive: Receive; send: string }[]
  undeclared?: 'allow' | 'refuse'
  silent?: string
  /** What variables have put into its templates. No error may quote it. */
  hidden?: string[]
  /** What variables have put into the requests of its login, by their names. */
  loginVariables?: Record<string, string>
  commands?: Record<string, CommandSettings>
  record?: { command?: string; values?: Values }[]
}
