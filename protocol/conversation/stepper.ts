import type { Dialect } from '../dialect/dialect.js'
import type { Message, Readout } from '../dialect/message.js'
import { isAnyError, rejectionOf } from '../dialect/rejection.js'
import type { Step, Verdict } from '../dialect/request.js'
import { GangwayError } from '../errors.js'
import type { Frame } from '../framing/frame-reader.js'
import type { Reply } from '../messages.js'
import type { Sequence } from '../pipe/sequence.js'
import type { Exchange } from './exchange.js'
import type { Pipeline } from './pipeline.js'
import type { Asker, Loss } from './terms.js'
import { noteFrame } from './trace.js'

const FOREIGN_ERROR: Loss = {
  reason: 'bad_reply',
  cause: 'the listener reported an error, which may be that of an earlier command without a reply',
}

/** The conversation, as its exchanges see it. */
export interface Stage<Call extends Asker> {
  readonly now: number
  /** How much input has come. */
  readonly received: number
  part(exchange: Exchange<Call>, payload: Sequence, last: boolean): void
  event(reply: Reply, readouts: readonly Readout[] | undefined): void
  /** It has left the pipeline. */
  ended(exchange: Exchange<Call>, outcome: Reply | GangwayError): void
  fail(loss: Loss, culprit?: Call, error?: GangwayError): void
}

/**
 * Takes each exchange through its steps.
 *
 *     write --> writing --------------> (resting) --> write the next step, or end
 *          \--> awaiting --> (streaming) --^
 */
export class Stepper<Call extends Asker> {
  private readonly stage: Stage<Call>
  private readonly pipeline: Pipeline<Call>
  private readonly dialect: Dialect
  private readonly pace: number

  constructor(stage: Stage<Call>, pipeline: Pipeline<Call>, dialect: Dialect, pace: number) {
    this.stage = stage
    this.pipeline = pipeline
    this.dialect = dialect
    this.pace = pace
  }

  write(exchange: Exchange<Call>): void {
    const { stage } = this
    try {
      this.pipeline.write(exchange, stage.received, stage.now)
    } catch (error) {
      if (!(error instanceof GangwayError)) throw error
      const { reason, message } = error
      if (!exchange.call) stage.fail({ reason, cause: message })
      else this.end(exchange, new GangwayError(reason, message, exchange.index > 0))
    }
  }

  /** Part of a streamed reply has come. */
  part(exchange: Exchange<Call>, { payload, last }: Frame): void {
    exchange.phase = 'streaming'
    if (!exchange.abandoned) this.stage.part(exchange, payload, last)
    if (last) this.answered(exchange, {})
  }

  /** A whole frame has come that is the answer to its step. */
  reply(exchange: Exchange<Call>, verdict: Verdict & { kind: 'reply' | 'event' | 'rejected' }, frame: Frame): void {
    const { call, trace, step } = exchange
    if (trace) noteFrame(trace, 'received', [frame.bytes.copy()], trace.read)
    if (verdict.kind === 'rejected') return void this.rejected(exchange, verdict.error)
    if (call && exchange.streamed && !exchange.abandoned) {
      this.stage.part(exchange, step.restore?.(frame.payload) ?? frame.payload, true)
    }
    this.answered(exchange, verdict.reply as Reply)
  }

  /**
   * Takes a frame that is an error for a request without a reply, and returns whether it was. `due` is the exchange
   * that the frame would answer otherwise.
   */
  lateError(message: Message, id: number | undefined, due: Exchange<Call> | undefined, passing: boolean): boolean {
    const { stage, pipeline } = this
    const { unconfirmed, head } = pipeline
    const { errors } = this.dialect.description
    if (due) {
      const suspect = passing || !due.call || id !== undefined ? undefined : unconfirmed.suspect(stage.now)
      if (!suspect || suspect === due || !isAnyError(message, [...errors, ...(unconfirmed.errors ?? [])])) return false
      stage.fail(FOREIGN_ERROR, due.call)
      return true
    }
    // It has come between two steps of the command that caused it.
    const isOwn = head?.call !== undefined && head === unconfirmed.latest && (id === undefined || id === head.id)
    const error = isOwn ? rejectionOf(message, head, errors) : undefined
    if (!head || !error) return false
    if (passing) stage.event(message.toReply(), head.readouts)
    if (unconfirmed.window === 0) this.end(head, error)
    else stage.fail(FOREIGN_ERROR, head.call, unconfirmed.oldest === head ? error : undefined)
    return true
  }

  /** Its step has been answered, or needs no answer and has left. */
  stepDone(exchange: Exchange<Call>): void {
    const { step, start, end, call } = exchange
    const hasExchanged = start < end || (call !== undefined && step.reply !== undefined)
    const rest = Math.max(step.wait ?? 0, exchange.isLastStep || exchange.listensNext || !hasExchanged ? 0 : this.pace)
    if (rest > 0) this.pipeline.rest(exchange, this.stage.now + rest)
    else this.proceed(exchange)
  }

  /** Its rest is over, or its patience. */
  expired(exchange: Exchange<Call>): void {
    if (exchange.phase === 'resting') return void this.proceed(exchange)
    const cause = `there was no complete reply within ${Math.round(exchange.patience)} ms`
    if (exchange.call && this.pipeline.writeOff(exchange)) this.end(exchange, new GangwayError('timeout', cause, true))
    else this.stage.fail({ reason: 'timeout', cause }, exchange.call)
  }

  /** By order alone, an error may answer any request that has had no reply. Then this call's own is still to come. */
  private rejected(exchange: Exchange<Call>, error: GangwayError): void {
    const { pipeline, stage } = this
    const suspect = exchange.id === undefined ? pipeline.unconfirmed.suspect(stage.now) : undefined
    if (suspect) return void stage.fail(FOREIGN_ERROR, exchange.call, suspect === exchange ? error : undefined)
    pipeline.confirm(exchange, stage.now)
    this.end(exchange, error)
  }

  private answered(exchange: Exchange<Call>, reply: Reply): void {
    exchange.reply = reply
    this.pipeline.confirm(exchange, this.stage.now)
    this.stepDone(exchange)
  }

  private proceed(exchange: Exchange<Call>): void {
    if (exchange.isLastStep) return void this.end(exchange, exchange.reply ?? this.dialect.emptyReply())
    exchange.step = exchange.request.steps[++exchange.index] as Step
    this.write(exchange)
  }

  private end(exchange: Exchange<Call>, outcome: Reply | GangwayError): void {
    this.pipeline.remove(exchange, this.stage.now)
    this.stage.ended(exchange, outcome)
  }
}
