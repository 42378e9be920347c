import type { Readout } from '../dialect/message.js'
import { isPause, onlyListens, type Request, type Step, type Turn } from '../dialect/request.js'
import type { Reply } from '../messages.js'
import { type Asker, NEVER, type Room, type Trace } from './terms.js'

/**
 * `writing`: the step has no reply, and ends once it has left. `awaiting`: its reply is due. `streaming`: parts of that
 * have been handed out. `resting`: the step is over, and its `wait` runs.
 */
export type Phase = 'writing' | 'awaiting' | 'streaming' | 'resting'

/** One request's stay on a connection. */
export class Exchange<Call extends Asker> implements Turn {
  /** Undefined for the login. */
  readonly call: Call | undefined
  readonly request: Request
  readonly trace: Trace | undefined
  readouts: Readout[] | undefined = undefined
  index = 0
  step: Step
  phase: Phase = 'writing'
  id: number | undefined = undefined
  reply: Reply | undefined = undefined
  known: Turn['known'] = undefined
  /** The listener has answered a step. */
  answered = false
  /** Its replies are awaited. Elsewhere they are passed on like any other frame. */
  matched = true
  /** Its caller no longer waits. */
  abandoned = false
  /** Where in the output the request begins, and where its present step begins and ends. */
  readonly origin: number
  start = 0
  end = 0
  /** A frame that begins before this position in the input came before the step had left, and so is no reply to it. */
  mark = 0
  /** When the step was written, and when its phase has lasted too long or, if `resting`, long enough. */
  sentAt = 0
  dueAt = NEVER
  /** How long it may wait for a reply. */
  patience = NEVER
  /** The silence to wait for behind it, or 0. */
  quiet = 0
  /** Whether another call may follow it down a pipeline. */
  behind: Room = 'now'
  /** Its neighbours there. */
  previous: Exchange<Call> | undefined = undefined
  next: Exchange<Call> | undefined = undefined

  constructor(call: Call | undefined, request: Request, origin: number, traced: boolean) {
    this.call = call
    this.request = request
    this.step = request.steps[0] as Step
    this.origin = origin
    this.trace = traced ? { sent: [], received: [], slotted: [] } : undefined
  }

  get streamed(): boolean {
    return this.call?.streamed === true && this.request.steps.findLastIndex(({ reply }) => reply) <= this.index
  }

  /** The next step that is no pause sends nothing, so whatever comes before its turn is its reply. */
  get listensNext(): boolean {
    const next = this.isLastStep ? undefined : this.request.steps.find((step, at) => at > this.index && !isPause(step))
    return next !== undefined && onlyListens(next)
  }

  get awaitsReply(): boolean {
    return this.phase === 'awaiting' || this.phase === 'streaming'
  }

  get isLastStep(): boolean {
    return this.index === this.request.steps.length - 1
  }

  /** Whether the listener may know of it. An empty request that awaits a reply is the connection itself. */
  hasLeft(handed: number): boolean {
    return this.origin < this.end ? this.origin < handed : this.awaitsReply || this.answered
  }
}
