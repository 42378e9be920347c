// One connection's rules. It does no I/O and reads no clock: it is told what has left, what has come and the time, and
// it writes into a pipe and says through `poll` what follows. docs/architecture.md has the theory and the transitions.
//
//   opening --> settling --> listening <--> open --> draining
//      \___________\_____________\____________\_________\_______--> closed
import type { Dialect } from '../dialect/dialect.js'
import { Message, type Readout } from '../dialect/message.js'
import { QuotingError } from '../dialect/quoting-error.js'
import { EMPTY_REQUEST, type Verdict } from '../dialect/request.js'
import { GangwayError, type Reason } from '../errors.js'
import type { Frame } from '../framing/frame-reader.js'
import type { Framing } from '../framing/framing.js'
import type { Reply } from '../messages.js'
import type { Sequence } from '../pipe/sequence.js'
import { Telnet } from '../telnet.js'
import { Echoes } from './echoes.js'
import type { Exchange } from './exchange.js'
import { Intake } from './intake.js'
import { KeepAlive } from './keep-alive.js'
import { Masker, unmasked } from './masker.js'
import { Outgoing } from './outgoing.js'
import { Pipeline } from './pipeline.js'
import { type Stage, Stepper } from './stepper.js'
import { SAMPLE, StrayGuard } from './stray-guard.js'
import { TelnetInput } from './telnet-input.js'
import { type Asker, type Line, type Loss, NEVER, type Output, type Room, type Rules } from './terms.js'

export type State = 'opening' | 'settling' | 'listening' | 'open' | 'draining' | 'closed'

/** A streamed reply is held back up to this size, until it is known not to be an event. */
const LONGEST_EVENT = 16 << 10
const NAMELESS_ERROR: Loss = { reason: 'bad_reply', cause: 'the listener reported an error without the id of a call' }

export class Conversation<Call extends Asker> implements Stage<Call> {
  state: State = 'opening'
  /** No frame is read, so that the listener is slowed. */
  held = false
  /** The time that it was last told. */
  now = 0
  private readonly dialect: Dialect
  private readonly rules: Rules
  private readonly intake: Intake
  private readonly pipeline: Pipeline<Call>
  private readonly stepper: Stepper<Call>
  private readonly guard: StrayGuard
  private readonly outgoing: Outgoing
  readonly telnet: TelnetInput | undefined
  /** Undefined on a target without secrets. */
  readonly masker: Masker<Call> | undefined
  private readonly echoes: Echoes | undefined
  private readonly keepAlive: KeepAlive | undefined
  private readonly outputs: Output<Call>[] = []

  constructor(line: Line, dialect: Dialect, rules: Rules) {
    const telnet = rules.telnet ? new Telnet() : undefined
    this.dialect = dialect
    this.rules = rules
    this.telnet = telnet && new TelnetInput(line.input, telnet)
    this.echoes = rules.echo ? new Echoes(!dialect.binary) : undefined
    this.keepAlive = rules.keepAlive && rules.use !== 'bytes' ? new KeepAlive(rules.keepAlive) : undefined
    this.outgoing = new Outgoing(line.output, telnet, this.echoes)
    this.intake = new Intake(this.telnet?.input ?? line.input, dialect.reply, rules.maxFrame, this.echoes)
    this.pipeline = new Pipeline(line, this.outgoing, rules)
    this.masker = dialect.secrets && new Masker(dialect, dialect.secrets, rules, this)
    this.stepper = new Stepper(this, this.pipeline, dialect, rules.pace)
    this.guard = new StrayGuard(rules, this.intake, (stray) => this.outputs.push({ kind: 'stray', stray }))
  }

  /** The calls that it has. */
  get load(): number {
    return this.pipeline.size
  }

  get room(): Room {
    const { state } = this
    if (state === 'open') return this.pipeline.room
    return state === 'draining' || state === 'closed' ? 'never' : 'soon'
  }

  /** When `expire` is next needed. */
  get deadline(): number {
    if (this.state === 'closed') return NEVER
    const { intake, guard, pipeline, keepAlive } = this
    const deadline = Math.min(intake.gapEndsAt, guard.silence?.endsAt ?? NEVER, pipeline.deadline)
    return keepAlive ? Math.min(deadline, keepAlive.missedAt, this.isIdle() ? keepAlive.dueAt : NEVER) : deadline
  }

  get received(): number {
    return this.intake.received
  }

  /** Bytes that have come, and are held until they make a frame. */
  get buffered(): number {
    return this.intake.received - this.intake.position
  }

  /** A call ends when more of the output has left, so that must be told. */
  get awaitsFlush(): boolean {
    return this.pipeline.head?.phase === 'writing'
  }

  /** Its bytes are no longer its own to read. */
  get isTunnel(): boolean {
    return this.rules.use === 'bytes' && this.state !== 'opening'
  }

  /** A clean close would be taken for the end of a reply. */
  get endsAtClose(): boolean {
    return this.intake.endsAtClose
  }

  /** No reply has shown that the listener has read the last request, so a reset could lose it. */
  get unconfirmed(): boolean {
    return this.pipeline.unconfirmed.oldest !== undefined
  }

  /** Its calls keep it until their `replyTimeout`, whatever their callers do. */
  get patient(): boolean {
    return this.state !== 'opening' && (this.pipeline.head?.patience ?? NEVER) < NEVER
  }

  /** The connection has been made. */
  start(now: number): void {
    const { login } = this.dialect
    this.now = now
    // A tunnel's client reads the greeting itself, unless a login has to get past it.
    const isBare = login.steps.length === (this.rules.use === 'bytes' && login.greeting ? 1 : 0)
    if (isBare) return void this.loggedIn(undefined)
    this.stepper.write(this.pipeline.add(undefined, login, false))
  }

  /** Only while `room` is `now`. */
  submit(call: Call, now: number): void {
    const { request } = call
    const { keepAlive } = this
    this.now = now
    if (this.rules.singleUse && request !== EMPTY_REQUEST) this.drain()
    const exchange = this.pipeline.add(call, request, call.wire)
    if (this.masker) {
      exchange.readouts = []
      this.masker.sending(call)
    }
    const isKeepAlive = request === keepAlive?.rules.request
    exchange.matched = this.rules.use === 'replies' || (isKeepAlive && keepAlive.isRecognisable)
    if (request !== EMPTY_REQUEST) keepAlive?.sent(isKeepAlive && !exchange.matched && !!exchange.step.reply, now)
    this.stepper.write(exchange)
  }

  /** A caller no longer waits. Returns whether the connection can go on; if not, it must be closed. */
  abandon(call: Call, reason: Reason, now: number): boolean {
    const exchange = this.pipeline.find(call)
    if (!exchange) return true
    // An endless reply would hold the connection for nothing, and so would one that no call is behind.
    const useless = this.load === 1 && (this.state === 'draining' || call.streamed)
    if (exchange.patience === NEVER && (reason !== 'cancelled' || useless)) return false
    this.pipeline.abandon(exchange, now)
    if (call.streamed) this.held = false
    return true
  }

  /** Takes no more calls. */
  drain(): void {
    if (this.state !== 'open' && this.state !== 'listening') return
    this.state = 'draining'
    if (this.guard.silence?.tolerant !== true) this.guard.silence = undefined
  }

  /** Bytes may have come or left. Call `poll` until it gives nothing. */
  observe(now: number): void {
    this.now = now
    try {
      if (this.state !== 'closed') this.negotiate()
    } catch (error) {
      this.failWith(error)
    }
    this.pipeline.observe(this.intake.received)
  }

  /**
   * All that had arrived by `now` has been observed and polled, so only here can time be taken for the listener's
   * silence. Call `poll` afterwards.
   */
  expire(now: number): void {
    if (this.state === 'closed') return
    this.now = now
    this.intake.expire(now)
    if (this.guard.isSilent(now)) this.fellSilent()
    for (let due = this.pipeline.expire(now); due && !this.isClosed(); due = this.pipeline.expire(now)) {
      this.stepper.expired(due)
    }
    const { keepAlive } = this
    if (!keepAlive || this.isClosed()) return
    if (now >= keepAlive.missedAt) this.fail({ reason: 'timeout', cause: 'the listener did not answer a keep-alive' })
    else if (now >= keepAlive.dueAt && this.isIdle()) {
      keepAlive.restart(now)
      this.outputs.push({ kind: 'idle' })
    }
  }

  /** The next thing that follows from what it has been told. Nothing of the listener's leaves it in another way. */
  poll(): Output<Call> | undefined {
    try {
      while (this.outputs.length === 0 && this.state !== 'closed' && this.advance());
    } catch (error) {
      this.failWith(error)
    }
    const output = this.outputs.shift()
    return output && (this.masker ? this.masker.shown(output) : unmasked(output))
  }

  /** Ends it from outside. No `closed` is given for that. Returns the loss, with the step of a login that it cut off. */
  close(loss: Loss): Loss {
    const login = this.state === 'opening' ? this.pipeline.head : undefined
    this.state = 'closed'
    return login ? { ...loss, cause: `${this.dialect.login.failureAt(login.index)}: ${loss.cause}` } : loss
  }

  /** Its calls, oldest first, and whether any byte of each may have left. */
  calls(): { call: Call; sent: boolean }[] {
    return this.pipeline.calls()
  }

  /** As `calls`, once it is closed and no more of the output can leave. They are given once. */
  remains(): { call: Call; sent: boolean }[] {
    const calls = this.calls()
    for (const { call, sent } of calls) if (!sent) this.masker?.unsent(call)
    this.pipeline.clear()
    return calls
  }

  part({ call, readouts }: Exchange<Call>, payload: Sequence, last: boolean): void {
    this.echoes?.clear()
    this.outputs.push({ kind: 'part', call: call as Call, payload, last, readouts })
  }

  event(reply: Reply, readouts?: readonly Readout[]): void {
    this.outputs.push({ kind: 'event', reply, readouts })
  }

  ended(exchange: Exchange<Call>, outcome: Reply | GangwayError): void {
    const { call, request, answered, trace, quiet, readouts } = exchange
    this.masker?.learn(exchange)
    if (!call) return void this.loggedIn(outcome as Reply)
    this.outputs.push({ kind: 'done', call, outcome, answered, trace, readouts })
    if (request === EMPTY_REQUEST) return
    this.guard.passed(request, this.now)
    if (quiet === 0 || this.state !== 'open' || this.load > 0) return
    this.state = 'listening'
    this.guard.awaitSilence(request.name, quiet, false, this.now)
  }

  fail(loss: Loss, culprit?: Call, error?: GangwayError): void {
    const readouts = culprit && this.pipeline.find(culprit)?.readouts
    this.outputs.push({ kind: 'closed', loss: this.close(loss), culprit, error, readouts })
  }

  private isClosed(): boolean {
    return this.state === 'closed'
  }

  private isIdle(): boolean {
    return this.state === 'open' && this.load === 0
  }

  /** Returns whether more has come through telnet. */
  private negotiate(): boolean {
    const answers = this.telnet?.transfer()
    if (answers) this.outgoing.negotiate(answers)
    return answers !== undefined
  }

  /** Takes one step, and returns false if there is none to take. */
  private advance(): boolean {
    const { intake, pipeline, dialect } = this
    intake.rest()
    const written = pipeline.written()
    if (written) {
      this.stepper.stepDone(written)
      return true
    }
    if (this.held || this.isTunnel) return false
    if (this.state === 'settling') return this.settle() || this.negotiate()
    if (pipeline.head?.awaitsReply === false && pipeline.head.listensNext) return false
    const due = pipeline.dueAt(intake.position)
    const framing = due?.step.reply ?? dialect.reply
    const frame = intake.next(framing, due !== undefined && this.streams(due), this.now)
    if (!frame) return this.negotiate() || this.ranDry(due)
    this.keepAlive?.heard()
    if (!frame.lifted && due && (due.phase === 'streaming' || !frame.last)) this.stepper.part(due, frame)
    else this.take(frame, framing)
    return true
  }

  private streams({ call, step, phase, request }: Exchange<Call>): boolean {
    if (phase === 'streaming') return true
    if (!call?.streamed || step.read || step.ids || request.steps.length > 1) return false
    // Only its last line shows whether a reply is an error.
    if (this.dialect.description.errors.length > 0 || this.pipeline.unconfirmed.errors) return false
    return !this.dialect.speaksUnasked || this.buffered > Math.min(LONGEST_EVENT, this.rules.maxFrame)
  }

  private take(frame: Frame, framing: Framing): void {
    const { pipeline, dialect } = this
    if (framing.withoutEcho && this.echoes) frame.payload = this.echoes.strip(frame.payload, framing)
    const message = new Message(frame.payload, framing, dialect)
    const id = frame.id ?? pipeline.idOf(message) ?? dialect.idOf(message)
    const exchange = frame.lifted ? undefined : pipeline.answeredBy(id, this.intake.position, framing)
    if (this.masker) {
      message.readouts = []
      if (pipeline.head) this.masker.learn(pipeline.head)
    }
    const readBefore = exchange?.readouts?.length
    if (pipeline.unconfirmed.oldest && this.stepper.lateError(message, id, exchange, this.rules.use === 'frames'))
      return
    let verdict: Verdict
    try {
      verdict = this.judge(message, exchange)
    } catch (error) {
      return void this.failWith(error, exchange?.call)
    }
    if (verdict.kind === 'answer') return void this.outgoing.answer(verdict.pieces, this.intake.received)
    if ('event' in verdict && verdict.event)
      this.event(verdict.event, message.readouts?.concat(exchange?.readouts?.slice(readBefore) ?? []))
    // Where replies come in any order, an error without an id may be that of any call.
    if (verdict.kind === 'rejected' && id === undefined && pipeline.isAmbiguous(this.now))
      return void this.fail(NAMELESS_ERROR)
    if (verdict.kind === 'event' && !verdict.reply) return
    if (!exchange || verdict.kind === 'unasked') return void this.unasked(message, frame, id)
    this.echoes?.clear()
    this.stepper.reply(exchange, verdict, frame)
  }

  private judge(message: Message, exchange: Exchange<Call> | undefined): Verdict {
    const passing = this.rules.use === 'frames'
    // Where all frames are passed on, the reply to a keep-alive is the one that is not.
    const picksOut = passing && exchange?.call !== undefined && exchange.request === this.rules.keepAlive?.request
    try {
      const verdict = this.dialect.judge(message, exchange, passing && !picksOut)
      const mayBeOthers = picksOut && verdict.kind === 'rejected' && exchange.step.recognise !== undefined
      return mayBeOthers ? { ...verdict, event: message.toReply() } : verdict
    } catch (error) {
      if (picksOut && error instanceof GangwayError) return { kind: 'unasked' }
      throw error
    }
  }

  private loggedIn(greeting: Reply | undefined): void {
    const { use, settle } = this.rules
    if (use === 'frames' && greeting && this.dialect.login.greeting) this.event(greeting)
    if (settle === undefined || use === 'bytes') return void this.open()
    this.state = 'settling'
    this.guard.awaitSilence(undefined, settle, true, this.now)
  }

  private settle(): boolean {
    const { size } = this.intake.discard(0)
    if (size > 0) this.outputs.push({ kind: 'dropped', size })
    if (size > 0) this.doubt(this.guard.unsettled(this.now))
    if (this.intake.ending && !this.isClosed()) this.ranDry(undefined)
    return false
  }

  private open(): void {
    const quiet = this.state === 'opening' ? (this.rules.watch?.quietAt(undefined) ?? 0) : 0
    this.state = quiet > 0 ? 'listening' : 'open'
    this.guard.passed(undefined, this.now)
    this.keepAlive?.restart(this.now)
    this.outputs.push({ kind: 'opened' })
    // Where nothing has been said yet, nothing can be in doubt.
    if (quiet > 0) this.guard.awaitSilence(undefined, quiet, this.dialect.login.steps.length === 0, this.now)
  }

  private fellSilent(): void {
    this.guard.fellSilent(this.now, this.state !== 'settling')
    if (this.state === 'settling') this.open()
    else if (this.state === 'listening') this.state = 'open'
  }

  private unasked(message: Message, { bytes }: Frame, id: number | undefined): void {
    const opening = this.state === 'opening'
    if (id !== undefined) this.pipeline.unmatched(id)
    if (!opening && this.rules.takesFrames()) {
      this.event(message.toReply())
      return void this.guard.overheard(this.now)
    }
    const seen = { size: bytes.length, sample: bytes.slice(0, Math.min(SAMPLE, bytes.length)).copy() }
    if (id !== undefined) this.guard.unmatched(seen)
    else this.doubt(this.guard.stray(seen, opening, this.now))
  }

  private ranDry(due: Exchange<Call> | undefined): false {
    const { intake, pipeline } = this
    if (intake.ending) {
      const { reason, cause } = intake.ending
      // The calls behind one whose reply is too large must not be told that their own was.
      const culprit = reason === 'too_large' ? due?.call : undefined
      const closed = `the listener closed the connection${due ? ' without a reply' : ''}`
      this.fail({ reason, cause: cause ?? closed, clean: cause === undefined }, culprit)
      return false
    }
    const wanted = intake.takeOutput()
    if (wanted) this.outgoing.press(wanted)
    if (!intake.pending || this.rules.pushes || this.state === 'opening' || pipeline.dueAt(intake.position))
      return false
    // It may become an error for a step without a reply.
    if (pipeline.head && pipeline.head === pipeline.unconfirmed.latest) return false
    this.doubt(this.guard.fragment(intake.isNews, this.now))
    return false
  }

  private failWith(error: unknown, culprit?: Call): void {
    if (!(error instanceof GangwayError)) throw error
    this.fail(
      { reason: error.reason, cause: error.message },
      culprit,
      error instanceof QuotingError ? error : undefined,
    )
  }

  private doubt(loss: Loss | undefined): void {
    if (loss) this.fail(loss)
  }
}
