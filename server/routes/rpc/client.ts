// `/ws`: JSON-RPC 2.0 for every target.

import { GangwayError } from '../../../protocol/errors.js'
import type { CallInput, Reply, TargetInfo } from '../../../protocol/messages.js'
import type { Sequence } from '../../../protocol/pipe/sequence.js'
import { asBuffer } from '../../buffer.js'
import type { Attempt } from '../../policy/attempt.js'
import { needsToken } from '../../policy/checks.js'
import type { Identity } from '../../policy/identity.js'
import type { Target } from '../../targets/target.js'
import { Pieces } from '../../transport/pieces.js'
import { Client } from '../client.js'
import {
  askedOf,
  INVALID_REQUEST,
  METHOD_NOT_FOUND,
  malformed,
  parseCall,
  parseJson,
  parseParams,
  schemas,
} from '../params.js'
import { encodeTargets } from '../target-list.js'
import { readCall } from './call-reader.js'
import { DashboardSubscriptions } from './dashboard-subscriptions.js'
import { HistoryRequests } from './history.js'
import { Batch, Encoded, newTicket, open, response, silentTicket, type Ticket } from './message.js'
import { recognise } from './recognition.js'
import { replyFrame } from './reply-writer.js'
import { OwnSessions } from './sessions.js'
import { notification } from './subscription.js'
import { Subscriptions } from './subscriptions.js'
import { isCurrent, targetChanges } from './target-changes.js'

/** What a method returns when it answers later. */
const LATER = Symbol('later')
/** The same, where the client's further requests wait for the answer. */
const IN_TURN = Symbol('in turn')
const LINGER = 30_000

export class RpcClient extends Client<Ticket> {
  readonly route = 'rpc'
  private sessions: OwnSessions | undefined = undefined
  private subscriptions: Subscriptions | undefined = undefined
  private dashboards: DashboardSubscriptions | undefined = undefined
  private histories: HistoryRequests | undefined = undefined

  admitted(attempt: Attempt<Ticket>, target: Target): void {
    if (attempt.history) this.histories?.admitted(attempt, target)
    else if (attempt.kind !== 'call') attempt.finish({})
    else if (target.settings.connection === 'per-client') this.ownSessions().submit(attempt, target)
    else target.submit(attempt, this)
  }

  override pump(): void {
    this.subscriptions?.resume()
    super.pump()
  }

  override drain(): void {
    this.socket.sendText(notification('closing', { reason: 'shutting_down' }))
    super.drain()
  }

  protected begin(): void {}

  protected receive(message: string | Sequence): void {
    const { size } = this.socket
    const call = typeof message === 'string' && this.connected && readCall(message)
    if (call) return void this.run(this.callAttempt(newTicket(call.id, undefined), 'call', call.params, size))
    let parsed: unknown
    try {
      parsed = parseJson(typeof message === 'string' ? message : asBuffer(message.bytes()))
      if (Array.isArray(parsed)) this.checkBatch(parsed)
    } catch (error) {
      return void this.socket.sendText(response(null, error))
    }
    if (!Array.isArray(parsed)) return void this.handle(parsed, undefined, size)
    this.bytesInFlight += size
    this.work(new Batch(parsed, size))
  }

  protected settle(attempt: Attempt<Ticket>, outcome: Reply | GangwayError): void {
    const { ticket } = attempt
    const { subscription } = ticket
    if (ticket.points && !(outcome instanceof GangwayError)) return void this.respond(ticket, { points: ticket.points })
    if (!subscription) return void this.answer(ticket, outcome)
    // The subscription keeps its attempt, but must not keep the request's id or batch, which may be large.
    attempt.ticket = silentTicket(subscription)
    if (outcome instanceof GangwayError) {
      if (subscription.announced && !subscription.cancelled) subscription.orphaned(outcome)
      subscription.cancel()
      return void this.respond(ticket, outcome)
    }
    ticket.batch?.subscriptions.push(subscription)
    this.respond(ticket, { subscription: subscription.id })
    if (!ticket.batch) this.subscriptions?.activate(subscription)
  }

  protected release(): void {
    this.dashboards?.close()
    this.subscriptions?.close()
    this.sessions?.close(() => true)
  }

  protected reconsider(identity: Identity): void {
    this.subscriptions?.reconsider(identity)
    this.dashboards?.reconsider(identity)
    this.sessions?.close((name) => {
      const target = this.runtime.targets.byName.get(name)
      return !target || !identity.grants.some(target)
    })
  }

  /** Nobody waits for the answer to a notification, so a clean close does not take it back. */
  protected lingering(clean: boolean): number {
    if (!clean) return 0
    this.subscriptions?.close()
    const awaited = this.attempts.filter(({ ticket }) => ticket.id !== undefined)
    this.cancel(awaited, 'the client has gone')
    return this.attempts.length > 0 || this.socket.unread ? LINGER : 0
  }

  private checkBatch({ length }: unknown[]): void {
    const { maxBatch } = this.runtime.settings.limits
    if (length === 0) throw malformed(INVALID_REQUEST, 'A batch must not be empty')
    if (length > maxBatch) throw new GangwayError('too_large', `A batch may hold ${maxBatch} requests`)
  }

  /** Goes through a batch, up to an `auth` or a list of targets, which goes on from there. */
  private work(batch: Batch): void {
    while (batch.next < batch.requests.length && !this.disposed) {
      const request = batch.requests[batch.next]
      batch.requests[batch.next++] = undefined
      if (this.handle(request, batch, 0)) return
    }
  }

  /** Returns whether what follows must wait. */
  private handle(request: unknown, batch: Batch | undefined, weight: number): boolean {
    const ticket = newTicket(null, batch)
    let outcome: unknown
    try {
      const { method, params } = open(request, ticket)
      if (method === 'auth') {
        this.auth(parseParams(schemas.auth, params).token, ticket)
        return true
      }
      if (this.connected || (method === 'call' && ticket.id === undefined))
        outcome = this.invoke(method, params, ticket, weight)
    } catch (error) {
      outcome = this.runtime.chain.explain(error)
    }
    if (outcome === IN_TURN) return true
    if (outcome !== LATER) this.respond(ticket, outcome)
    return false
  }

  private invoke(method: string, params: unknown, ticket: Ticket, weight: number): unknown {
    switch (method) {
      case 'call':
        return this.run(this.callAttempt(ticket, 'call', parseCall(params), weight))
      case 'watch': {
        const given = parseParams(schemas.watch, params)
        return this.subscribe(() => this.callAttempt(ticket, 'watch', given, weight), given, ticket)
      }
      case 'subscribe': {
        const given = parseParams(schemas.subscribe, params)
        const begin = (): Attempt =>
          Object.assign(this.attempt(ticket, 'subscribe', given.target, undefined, weight), { event: given.event })
        return this.subscribe(begin, given, ticket)
      }
      case 'recognise': {
        const given = parseParams(schemas.recognise, params)
        return recognise(this.runtime.targets.byName.get(given.target), this.known().grants, askedOf(given))
      }
      case 'history':
        this.histories ??= new HistoryRequests(this)
        return this.run(this.histories.begin(params, ticket, weight))
      case 'subscribeDashboards':
        this.dashboards ??= new DashboardSubscriptions(this)
        return this.dashboards.add(this.known())
      case 'unsubscribe': {
        this.known()
        const { subscription } = parseParams(schemas.unsubscribe, params)
        return {
          unsubscribed: Boolean(this.subscriptions?.cancel(subscription) || this.dashboards?.cancel(subscription)),
        }
      }
      case 'cancel': {
        this.known()
        const { id } = parseParams(schemas.cancel, params)
        const meant = this.attempts.filter(({ ticket }) => ticket.id === id)
        this.cancel(meant, 'the call was cancelled')
        return { cancelled: meant.length > 0 }
      }
      case 'targets':
        this.known()
        return this.list(ticket, () => this.known().grants.describe(this.runtime.targets.byName.values()))
      case 'targetChanges': {
        const { grants } = this.known()
        const { after } = parseParams(schemas.targetChanges, params ?? {})
        const { byName } = this.runtime.targets
        if (!isCurrent(byName, grants, after)) return this.listWithCursor(ticket)
        return { ...targetChanges(byName, grants, after), sessions: this.sessions?.held ?? [] }
      }
      case 'disconnect':
        this.known()
        return { disconnected: this.ownSessions().end(parseParams(schemas.disconnect, params).target) }
      case 'ping':
        return 'pong'
      default:
        throw malformed(METHOD_NOT_FOUND, `There is no method ${JSON.stringify(method.slice(0, 64))}`)
    }
  }

  /** Answers with the list of targets, which is made in slices. `wrap` puts it into the result. */
  private list(ticket: Ticket, describe: () => TargetInfo[], wrap = (list: Buffer[]): Buffer[] => list): symbol {
    const isWanted = (): boolean => this.connected && !this.disposed && ticket.id !== undefined
    const answered = encodeTargets(describe, this.runtime.lists, isWanted).then((list) => {
      if (this.disposed) return
      this.respond(ticket, new Encoded(wrap(list)))
      if (ticket.batch) this.work(ticket.batch)
    })
    void this.waitFor(answered)
    return IN_TURN
  }

  private listWithCursor(ticket: Ticket): symbol {
    let rest = {}
    const describe = (): TargetInfo[] => {
      const { targets = [], ...changes } = targetChanges(this.runtime.targets.byName, this.known().grants)
      rest = { ...changes, sessions: this.sessions?.held ?? [] }
      return targets
    }
    return this.list(ticket, describe, (list) => [
      Buffer.from('{"targets":'),
      ...list,
      Buffer.from(`,${JSON.stringify(rest).slice(1)}`),
    ])
  }

  private auth(token: string, ticket: Ticket): void {
    this.signIn(token, (outcome) => {
      this.respond(ticket, outcome instanceof GangwayError ? outcome : { name: outcome.name, role: outcome.role })
      if (ticket.batch) this.work(ticket.batch)
    })
  }

  private known(): Identity {
    if (!this.identity) throw needsToken()
    return this.identity
  }

  private callAttempt(ticket: Ticket, kind: 'call' | 'watch', params: CallInput, weight: number): Attempt {
    const attempt = this.attempt(ticket, kind, params.target, askedOf(params), weight)
    attempt.timeout = params.timeout ?? attempt.timeout
    attempt.wire = params.wire === true
    return attempt
  }

  private subscribe(attemptOf: () => Attempt, params: { after?: string; every?: number }, ticket: Ticket): symbol {
    this.subscriptions ??= new Subscriptions(this, () => this.ownSessions())
    this.subscriptions.checkRoom()
    const attempt = attemptOf()
    ticket.subscription = this.subscriptions.add(attempt, params)
    return this.run(attempt)
  }

  private run(attempt: Attempt): symbol {
    this.runtime.chain.run(attempt)
    return LATER
  }

  private ownSessions(): OwnSessions {
    this.sessions ??= new OwnSessions(this)
    return this.sessions
  }

  private answer(ticket: Ticket, outcome: Reply | GangwayError): void {
    if (outcome instanceof GangwayError || ticket.id === undefined) return void this.respond(ticket, outcome)
    const { memory } = this.runtime
    // The frame's memory is used again by whoever is told of an eviction, so the account is asked first.
    const refusal = memory.refusalOf(outcome, this)
    const frame = refusal || ticket.batch ? undefined : replyFrame(ticket.id, outcome)
    if (!frame) this.respond(ticket, refusal ?? outcome)
    else if (this.canRespond()) this.socket.lendFrame(frame)
  }

  private sendPieces(pieces: Buffer[]): void {
    const text = new Pieces(pieces)
    if (this.checkMemory(text.held)) this.socket.sendLongText(text)
  }

  private canRespond(): boolean {
    return this.connected && this.checkUnsent(this.runtime.settings.limits.maxUnsent)
  }

  private respond({ id, batch }: Ticket, outcome: unknown): void {
    if (batch && --batch.unanswered === 0) this.bytesInFlight -= batch.weight
    if (!this.canRespond()) return
    if (id !== undefined && outcome instanceof Encoded) {
      const pieces = outcome.response(id)
      if (!batch) return void this.sendPieces(pieces)
      const size = batch.addPieces(pieces)
      this.bytesWaiting += size
      if (!this.checkMemory(size)) return
    } else if (id !== undefined) {
      const text = response(id, outcome)
      if (!batch) return void this.socket.sendText(text)
      this.bytesWaiting += batch.add(text)
    }
    if (!batch || batch.unanswered > 0) return
    this.bytesWaiting -= batch.size
    if (batch.isLong) this.sendPieces(batch.pieces())
    else if (batch.size > 0) this.socket.sendEncoded(batch.text())
    for (const subscription of batch.subscriptions) this.subscriptions?.activate(subscription)
  }
}
