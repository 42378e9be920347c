import type { Message } from '../dialect/message.js'
import { EMPTY_REQUEST, isPause, onlyListens, type Request, type Step } from '../dialect/request.js'
import { GangwayError } from '../errors.js'
import type { Framing } from '../framing/framing.js'
import { LinkedList } from '../linked-list.js'
import { Exchange } from './exchange.js'
import type { Outgoing } from './outgoing.js'
import { type Asker, type Line, NEVER, type Room, type Rules } from './terms.js'
import { noteFrame } from './trace.js'
import { Unconfirmed } from './unconfirmed.js'

/** A command that gets its first look holds up a pipeline until its reply comes, but no longer than this. */
const LONGEST_FIRST_LOOK = 250

/** Whether a step without an id of its own goes on under that of the step before it. */
const keepsId = (step: Step): boolean =>
  step.idOf !== undefined || isPause(step) || (onlyListens(step) && step.reply?.ids !== undefined)

/** The exchanges on one connection, oldest first: what each has written, and which of them a frame can answer. */
export class Pipeline<Call extends Asker> {
  readonly unconfirmed: Unconfirmed<Call>
  /** When the last reply came. */
  confirmedAt = Number.NEGATIVE_INFINITY
  private readonly exchanges = new LinkedList<Exchange<Call>>()
  private readonly line: Line
  private readonly outgoing: Outgoing
  private readonly rules: Rules
  /** How many exchanges have an id. */
  private identified = 0
  /** The ids of exchanges that have ended without their replies, which may yet come. */
  private overdue: Set<number> | undefined = undefined

  constructor(line: Line, outgoing: Outgoing, rules: Rules) {
    this.unconfirmed = new Unconfirmed(rules.errorWindow)
    this.outgoing = outgoing
    this.line = line
    this.rules = rules
  }

  get size(): number {
    return this.exchanges.size
  }

  get head(): Exchange<Call> | undefined {
    return this.exchanges.first
  }

  get room(): Room {
    const { size } = this.exchanges
    if (size === 0) return 'now'
    return size >= this.rules.pipeline ? 'later' : this.tail.behind
  }

  get deadline(): number {
    if (this.size === 0) return NEVER
    const { sentAt, behind } = this.tail
    return Math.min(this.soonest().dueAt, behind === 'soon' ? sentAt + LONGEST_FIRST_LOOK : NEVER)
  }

  private get tail(): Exchange<Call> {
    return this.exchanges.last as Exchange<Call>
  }

  add(call: Call | undefined, request: Request, traced: boolean): Exchange<Call> {
    const { rules } = this
    const exchange = new Exchange(call, request, this.line.output.position, traced)
    exchange.patience = call ? (request.replyTimeout ?? rules.replyTimeout ?? NEVER) : rules.connectTimeout
    if (call && rules.watch && request !== EMPTY_REQUEST && !exchange.step.ids) {
      exchange.quiet = rules.watch.quietAt(request.name)
    }
    this.exchanges.push(exchange)
    return exchange
  }

  /** Writes an exchange's present step. `received` is how much input has come. Throws if it cannot be written. */
  write(exchange: Exchange<Call>, received: number, now: number): void {
    const { rules } = this
    const { output } = this.line
    const { step, call, request } = exchange
    const matched = exchange.matched || step.recognise !== undefined
    if (step.ids && matched) this.identify(exchange, rules.ids.take(step.ids))
    else if (exchange.id !== undefined && !keepsId(step)) this.identify(exchange, null)
    const pieces = step.write && (matched || step.pieces.length === 0) ? step.write(exchange) : step.pieces
    exchange.start = output.position
    const written = this.outgoing.request(pieces, received)
    exchange.end = output.position
    if (exchange.trace) noteFrame(exchange.trace, 'sent', written, step.written?.(exchange))
    exchange.phase = matched && step.reply ? 'awaiting' : 'writing'
    // A step that sends nothing takes whatever the listener has said.
    exchange.mark = exchange.start < exchange.end ? received : 0
    exchange.sentAt = now
    exchange.dueAt = now + exchange.patience
    if (rules.pipeline > 1) exchange.behind = this.roomBehind(exchange)
    if (rules.halfClose && call && request !== EMPTY_REQUEST && exchange.isLastStep) this.outgoing.finish()
  }

  /** All that has come by now precedes the requests that have yet to leave. */
  observe(received: number): void {
    const { handed } = this.line
    for (let exchange = this.exchanges.last; exchange && exchange.start >= handed; exchange = exchange.previous) {
      if (exchange.start < exchange.end) exchange.mark = received
    }
  }

  /** The oldest exchange, if its step has no reply and has left. */
  written(): Exchange<Call> | undefined {
    const { head, line } = this
    if (head?.phase !== 'writing') return undefined
    // The reply to the next request may come before the system says that it has taken both.
    const hasLeft = head.end <= line.flushed || (head.next !== undefined && head.next.start < line.handed)
    if (!hasLeft && head.start < head.end) return undefined
    if (head.start < head.end) this.unconfirmed.add(head)
    return head
  }

  /** The oldest exchange, if a frame that begins at `position` in the input can be its reply. */
  dueAt(position: number): Exchange<Call> | undefined {
    const { head } = this
    return head && this.isDue(head, position) ? head : undefined
  }

  /** The id of a frame whose framing has none, as a waiting step reads it. */
  idOf(message: Message): number | undefined {
    if (this.identified === 0) return undefined
    for (let exchange = this.head; exchange; exchange = exchange.next) {
      const id = exchange.step.idOf?.(message)
      if (id !== undefined) return id
    }
    return undefined
  }

  /** The exchange that a frame would answer: the one with its id, or else the oldest. */
  answeredBy(id: number | undefined, position: number, framing: Framing): Exchange<Call> | undefined {
    const own = id === undefined ? undefined : this.exchanges.find((exchange) => exchange.id === id)
    if (own) return this.isDue(own, position) ? own : undefined
    if (id !== undefined && this.overdue?.has(id)) return undefined
    const head = this.dueAt(position)
    return head?.step.reply === framing && (id === undefined || head.id === undefined) ? head : undefined
  }

  /** Where replies come in any order: whether a frame without an id could be for another than the oldest exchange. */
  isAmbiguous(now: number): boolean {
    if (this.overdue?.size) return true
    return this.identified > 0 && (this.size > 1 || this.unconfirmed.suspect(now) !== undefined)
  }

  /**
   * Whether an overdue exchange can end while the connection goes on: other replies show that the listener is there,
   * and its id is kept from other calls until its own reply has come.
   */
  writeOff(exchange: Exchange<Call>): boolean {
    const { id, step, sentAt } = exchange
    if (id === undefined || !step.ids || this.confirmedAt <= sentAt || !this.rules.ids.reserve(id, step.ids))
      return false
    this.overdue ??= new Set()
    this.overdue.add(id)
    exchange.id = undefined
    this.identified--
    return true
  }

  /** A frame with this id has answered no exchange. If it was an overdue reply, the id is free again. */
  unmatched(id: number): void {
    if (this.overdue?.delete(id)) this.rules.ids.release(id)
  }

  /** The listener has answered an exchange's step, and so has read all before it. */
  confirm(exchange: Exchange<Call>, now: number): void {
    exchange.answered = true
    this.unconfirmed.clear()
    this.confirmedAt = now
  }

  rest(exchange: Exchange<Call>, until: number): void {
    exchange.phase = 'resting'
    exchange.dueAt = until
  }

  abandon(exchange: Exchange<Call>, now: number): void {
    const { dueAt, patience } = this.head as Exchange<Call>
    exchange.abandoned = true
    // The connection is about to be given up, and a call that joined it now would be lost with it.
    if (dueAt - now < patience / 2) this.tail.behind = 'later'
  }

  /** An exchange whose time is up, if there is one. */
  expire(now: number): Exchange<Call> | undefined {
    if (this.size === 0) return undefined
    const { tail } = this
    if (tail.behind === 'soon' && now >= tail.sentAt + LONGEST_FIRST_LOOK) {
      tail.behind = 'now'
      this.rules.watch?.sawSilence(tail.request.name, now)
    }
    const soonest = this.soonest()
    return now >= soonest.dueAt ? soonest : undefined
  }

  find(call: Call): Exchange<Call> | undefined {
    return this.exchanges.find((exchange) => exchange.call === call)
  }

  remove(exchange: Exchange<Call>, now: number): void {
    const { exchanges } = this
    this.identify(exchange, null)
    const wasHead = exchange === exchanges.first
    exchanges.remove(exchange)
    if (!wasHead) return
    // A listener that answers in order only now turns to the next.
    const next = this.head
    if (next && next.id === undefined && next.phase !== 'resting') next.dueAt = now + next.patience
  }

  calls(): { call: Call; sent: boolean }[] {
    const { handed } = this.line
    return this.exchanges
      .all()
      .flatMap((exchange) => (exchange.call ? [{ call: exchange.call, sent: exchange.hasLeft(handed) }] : []))
  }

  clear(): void {
    for (const exchange of this.exchanges.all()) {
      this.exchanges.remove(exchange)
      this.identify(exchange, null)
    }
    for (const id of this.overdue ?? []) this.rules.ids.release(id)
    this.overdue = undefined
  }

  private isDue(exchange: Exchange<Call>, position: number): boolean {
    const hasLeft = exchange.start < this.line.handed || exchange.start === exchange.end
    return exchange.phase === 'streaming' || (exchange.phase === 'awaiting' && hasLeft && exchange.mark <= position)
  }

  /** In order, only the oldest is being worked on. */
  private soonest(): Exchange<Call> {
    const { head, tail } = this
    let soonest = head as Exchange<Call>
    if (tail.phase === 'resting' && tail.dueAt < soonest.dueAt) soonest = tail
    if (this.identified === 0) return soonest
    for (let exchange = head; exchange; exchange = exchange.next)
      if (exchange.id !== undefined && exchange.dueAt < soonest.dueAt) soonest = exchange
    return soonest
  }

  /** Gives an exchange a new id, or with null takes its id away. Undefined: there is none left to give. */
  private identify(exchange: Exchange<Call>, id: number | null | undefined): void {
    if (exchange.id !== undefined) {
      this.rules.ids.release(exchange.id)
      this.identified--
    }
    exchange.id = id ?? undefined
    if (id === undefined) throw new GangwayError('busy', 'every id that the listener can tell apart is in flight')
    if (id !== null) this.identified++
  }

  private roomBehind(exchange: Exchange<Call>): Room {
    const { request, step, quiet, id } = exchange
    if (!exchange.isLastStep || step.wait) return 'later'
    if (request.blank && id === undefined && exchange.awaitsReply) return 'later'
    if (quiet === 0) return 'now'
    return this.rules.watch?.expects(request.name) ? 'later' : 'soon'
  }
}
