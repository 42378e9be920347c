// One connection to a listener: a conversation, given a socket and a clock. The rules are the conversation's.
import { performance } from 'node:perf_hooks'
import { Conversation } from '../../protocol/conversation/conversation.js'
import {
  type KeepAliveRules,
  type Loss,
  NEVER,
  type Output,
  type Room,
  type Rules,
} from '../../protocol/conversation/terms.js'
import { EMPTY_REQUEST } from '../../protocol/dialect/request.js'
import { GangwayError, type Reason } from '../../protocol/errors.js'
import type { Mask } from '../../protocol/masking/mask.js'
import type { Reply } from '../../protocol/messages.js'
import type { PipeReader } from '../../protocol/pipe/pipe-reader.js'
import type { Turn } from '../cluster/cluster.js'
import { type Holder, SHORT_OF_MEMORY } from '../memory-account.js'
import type { Upload } from '../transport/tcp/linger.js'
import { Link, type LinkOwner } from '../transport/tcp/link.js'
import type { Origin } from '../transport/tcp/proxy-header.js'
import { type Call, OwnCall, ofTarget, type Place, targetError } from './call.js'
import { addDeadline, type Due, type Expiring, removeDeadline } from './deadlines.js'
import type { Endpoint } from './endpoint.js'
import { wireOf } from './wire.js'

/** What the loss of a connection leaves behind. */
export interface Remains {
  /** It had got through its login. */
  wasOpen: boolean
  /** No byte of these has left. They are the owner's again. */
  unsent: Call[]
}

export interface ConnectionOwner {
  opened(connection: Connection): void
  /** Calls have finished, or its room has changed. */
  progressed(connection: Connection): void
  /** The connection is idle, and this call is to go down it. */
  keepAlive(connection: Connection, call: Call): void
  /** A frame for subscribers. */
  event(reply: Reply): void
  /** Comes once, before the calls that had left fail. */
  lost(connection: Connection, loss: Loss, remains: Remains): void
  /** The socket is gone. */
  released(connection: Connection): void
}

export class Connection implements LinkOwner, Place, Expiring, Holder {
  state: 'dialling' | 'opening' | 'ready' | 'lost' = 'dialling'
  /** A call's request has left on it. */
  used = false
  readonly link: Link
  readonly dialledAt = performance.now()
  readyAt = Number.NaN
  /** Kept by the idle list: its place there, or -1. */
  index = -1
  /** When its last call ended. A keep-alive does not count. */
  idleSince = 0
  due: Due | undefined = undefined
  dueIndex = 0
  private readonly endpoint: Endpoint
  private readonly owner: ConnectionOwner
  private readonly conversation: Conversation<Call>
  private readonly rules: Rules
  /** Its login's turn under `pace`. */
  private turn: Turn | undefined = undefined
  private keepAlive: Call | undefined = undefined
  /** The conversation is being told or asked something, and must not be entered again. */
  private busy = false
  /** The room that the owner knows of. */
  private reported: Room | undefined = undefined
  /** When the last call ended, which is when the listener turned to the next. */
  private servedAt = 0
  /** How much of the input the memory account knows of. */
  private charged = 0
  /** Once it is lost: the calls that no byte of had left. */
  private unsent: Set<Call> | undefined = undefined

  constructor(endpoint: Endpoint, owner: ConnectionOwner, rules: Rules, origin: Origin | undefined) {
    this.endpoint = endpoint
    this.owner = owner
    this.rules = rules
    this.link = new Link(endpoint.dialler, this, endpoint.counters, origin)
    this.conversation = new Conversation(this.link, endpoint.dialect, rules)
    this.link.input.onReadable(() => this.pump())
  }

  /** The calls that it has. */
  get load(): number {
    return this.conversation.load
  }

  get room(): Room {
    return this.conversation.room
  }

  /** Its calls keep it until their `replyTimeout`. */
  get patient(): boolean {
    return this.conversation.patient
  }

  /** A frame that is being handed over counts against whoever takes it. */
  get held(): number {
    return this.busy ? 0 : this.conversation.buffered
  }

  get label(): string {
    return `a connection to ${this.endpoint.name}`
  }

  /** Only while `room` is `now`. */
  send(call: Call, now: number): void {
    const { link, conversation, busy } = this
    const { position } = link.output
    link.prompt = conversation.load === 0
    call.place = this
    call.sentAt = now
    // A large piece leaves at once. To finish a call then would start the next in the middle of this one's request.
    this.busy = true
    conversation.submit(call, now)
    this.busy = busy
    this.reported = conversation.room
    if (link.output.position === position || conversation.awaitsFlush) queueMicrotask(() => this.pump())
    this.schedule()
  }

  /** For the bytes of a tunnel that are shown as text. Undefined on a target without secrets. */
  get mask(): Mask | undefined {
    return this.conversation.masker?.sessionMask()
  }

  /** Hands the input over to the owner of a tunnel. Nothing in it is masked. */
  tunnel(onReadable: () => void): PipeReader {
    const { telnet } = this.conversation
    const input = telnet?.input ?? this.link.input
    this.link.detectsReset = true
    telnet?.onRoom(() => queueMicrotask(() => this.pump()))
    input.onReadable(onReadable)
    input.rewind()
    return input
  }

  /** Takes no more calls. */
  drain(): void {
    this.conversation.drain()
  }

  /** Stops taking frames, so that the listener is slowed, or goes on. */
  hold(held: boolean): void {
    this.conversation.held = held
    if (!held) this.pump()
  }

  abandon(call: Call, reason: Reason, cause: string): void {
    const { conversation, endpoint } = this
    // While `lose` fails one call, that call's client may cancel the next.
    if (this.state === 'lost') return void call.fail(reason, cause, !this.unsent?.has(call))
    const now = performance.now()
    if (reason === 'timeout' && call.sentAt - call.startedAt > call.timeout / 2) endpoint.serviceTimes.overloaded(now)
    if (!conversation.abandon(call, reason, now)) {
      if (reason === 'timeout') endpoint.serviceTimes.cutShort(call.request.name, now - call.sentAt)
      return void this.close({ reason, cause }, call)
    }
    // Its reply is still read, and dropped, so that the calls behind it get their own.
    call.answer(targetError(call.targetName, reason, cause, true))
    this.pump()
  }

  /** Ends every caller's wait. The calls stay, as they do behind `abandon`. */
  abandonAll(reason: Reason, cause: string): void {
    for (const { call } of this.conversation.calls()) if (!call.answered) call.abort(reason, cause)
  }

  /** Fails the calls that have left. With a `culprit`, the loss is that call's, and the others are bystanders. */
  close(loss: Loss, culprit?: Call, upload?: Upload): void {
    if (this.state !== 'lost') this.lose(this.conversation.close(loss), culprit, undefined, upload)
  }

  evict(cause: string): void {
    this.close({ reason: 'busy', cause })
  }

  connected(): void {
    const { pace, dialect, settings } = this.endpoint
    const { login } = dialect
    if (!pace || !login.secret) return void this.start()
    const stay = login.steps.length * (settings.connectTimeout + this.rules.pace)
    const refused = (cause: string): void => this.close({ reason: 'busy', cause })
    this.turn = pace.pacer.take(stay, () => this.start(), refused)
  }

  unreachable(cause: string): void {
    this.close({ reason: 'unreachable', cause })
  }

  flushed(): void {
    if (this.conversation.awaitsFlush) this.pump()
  }

  closed(): void {
    this.owner.released(this)
  }

  expire(now: number): void {
    this.conversation.expire(now)
    this.pump()
  }

  private start(): void {
    this.state = 'opening'
    this.endpoint.memory.add(this)
    this.busy = true
    this.conversation.start(performance.now())
    this.busy = false
    this.pump()
  }

  private pump(): void {
    if (this.busy || this.state === 'dialling') return
    const { conversation, link } = this
    const now = performance.now()
    let finished = false
    this.busy = true
    conversation.observe(now)
    for (let output = conversation.poll(); output; output = conversation.poll()) {
      finished ||= output.kind === 'done'
      this.handle(output, now)
    }
    this.busy = false
    if (this.state === 'lost') return
    if (!conversation.isTunnel) link.detectsReset = conversation.endsAtClose
    this.schedule()
    this.charge()
    if (this.state !== 'ready' || (!finished && conversation.room === this.reported)) return
    this.reported = conversation.room
    this.owner.progressed(this)
  }

  private handle(output: Output<Call>, now: number): void {
    const { endpoint } = this
    switch (output.kind) {
      case 'done':
        return void this.finish(output, now)
      case 'part':
        if (output.call.sink?.(output.payload, () => this.hold(false)) === false && !output.last) this.hold(true)
        return
      case 'withheld':
        return void output.call.abort(
          'bad_reply',
          'the binary reply holds a secret: ask for it as JSON, which masks that',
        )
      case 'event':
        endpoint.health.served()
        return void this.owner.event(output.reply)
      case 'opened':
        if (this.state === 'lost') return
        this.state = 'ready'
        this.readyAt = this.idleSince = now
        this.turn?.release()
        return void this.owner.opened(this)
      case 'idle':
        return void this.sendKeepAlive()
      case 'stray':
        return void endpoint.strays.report(output.stray)
      case 'dropped':
        endpoint.counters.dropped += output.size
        return
      case 'closed':
        if (this.state !== 'lost') this.lose(output.loss, output.culprit, output.error)
    }
  }

  private finish({ call, outcome, answered, trace }: Output<Call> & { kind: 'done' }, now: number): void {
    const { health, serviceTimes, name } = this.endpoint
    const failed = outcome instanceof GangwayError
    this.used = true
    if (call !== this.keepAlive) this.idleSince = now
    if (call.request !== EMPTY_REQUEST && (answered || !failed)) {
      health.served()
      serviceTimes.answered(call.request.name, now - Math.max(call.sentAt, this.servedAt))
      this.servedAt = now
    }
    if (failed) call.finish(ofTarget(name, outcome))
    else
      call.finish(
        trace ? { ...outcome, wire: wireOf(call, trace, this, this.endpoint.dialect.codec.charset) } : outcome,
      )
  }

  private sendKeepAlive(): void {
    const { request, timeout } = this.rules.keepAlive as KeepAliveRules
    if (this.keepAlive?.answered === false || this.state !== 'ready') return
    const call = new OwnCall(this.endpoint.name, this, request, (outcome) => {
      if (!(outcome instanceof GangwayError) || outcome.reason !== 'timeout' || !outcome.sent) return
      this.close({ reason: 'timeout', cause: 'the listener did not answer a keep-alive' })
    })
    this.keepAlive = call
    call.isPoll = true
    call.limit(timeout)
    this.owner.keepAlive(this, call)
  }

  private lose(loss: Loss, culprit: Call | undefined, error: GangwayError | undefined, upload?: Upload): void {
    const { conversation, endpoint } = this
    const wasOpen = this.state === 'ready'
    this.state = 'lost'
    removeDeadline(this)
    endpoint.memory.delete(this)
    this.turn?.release()
    if (this.keepAlive?.answered === false && this.keepAlive.place !== this)
      this.keepAlive.abort('cancelled', loss.cause)
    this.link.close(upload ?? (conversation.unconfirmed || conversation.isTunnel ? 'handed' : 'none'))
    const calls = conversation.remains()
    this.unsent = new Set(calls.filter(({ sent }) => !sent).map(({ call }) => call))
    const unsent = [...this.unsent].filter((call) => call !== culprit && call !== this.keepAlive && !call.answered)
    if (calls.length > this.unsent.size) {
      this.used = true
      if (this.isListenersFault(loss, culprit)) endpoint.health.failed(loss.cause)
    }
    // A dial that the gateway cuts off for want of a slot or of memory says nothing about the listener.
    const told: Loss = wasOpen || loss.reason === 'busy' ? loss : { reason: 'unreachable', cause: loss.cause }
    this.owner.lost(this, told, { wasOpen, unsent })
    const spared = new Set(unsent)
    for (const { call, sent } of calls) {
      if (spared.has(call)) continue
      if (call === culprit && error) call.finish(ofTarget(endpoint.name, error))
      else if (!culprit || call === culprit) call.fail(loss.reason, loss.cause, sent)
      else call.fail('no_reply', `the connection was closed because of another call (${loss.reason})`, sent)
    }
  }

  /** A caller's timeout says something of a listener only if that usually answers much sooner. */
  private isListenersFault({ reason }: Loss, culprit: Call | undefined): boolean {
    if (reason !== 'timeout' || !culprit) return reason === 'no_reply' || reason === 'bad_reply'
    return this.endpoint.serviceTimes.isOverdue(performance.now() - culprit.sentAt)
  }

  /** A deadline that has moved on is left to come, so that most calls never touch the heap. */
  private schedule(): void {
    const { deadline } = this.conversation
    if (deadline === NEVER || (this.due && this.due.deadline <= Math.ceil(deadline))) return
    removeDeadline(this)
    addDeadline(this, deadline)
  }

  private charge(): void {
    const { held, charged } = this
    this.charged = held
    if (held > charged && !this.endpoint.memory.admits(this, held - charged)) {
      this.evict(`the gateway is ${SHORT_OF_MEMORY}, and this reply held the most`)
    }
  }
}
