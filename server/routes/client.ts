// What the three WebSocket routes share: who the client is, what it has under way, and how it ends.
import type { Socket } from 'node:net'
import type { Asked } from '../../protocol/dialect/request.js'
import { GangwayError } from '../../protocol/errors.js'
import type { Reply } from '../../protocol/messages.js'
import type { Sequence } from '../../protocol/pipe/sequence.js'
import type { LaneKey } from '../connections/call.js'
import { type Holder, SHORT_OF_MEMORY } from '../memory-account.js'
import { Attempt, type Caller, type Kind } from '../policy/attempt.js'
import { denial, isAllowed } from '../policy/checks.js'
import type { ConnectedClient } from '../policy/clients.js'
import type { Identity } from '../policy/identity.js'
import type { Credentials, Runtime } from '../runtime.js'
import type { Target } from '../targets/target.js'
import { type Origin, originOf } from '../transport/tcp/proxy-header.js'
import { MessageSocket, type SocketOwner } from '../transport/websocket/message-socket.js'
import { asSent, type CloseStatus, closeStatusOf, GOING_AWAY, reasonOf } from './close-status.js'

export interface Arrival {
  runtime: Runtime
  socket: Socket
  address: string
  /** From the path, on the routes that have one. */
  target: string
}

const LONGEST_TIMER = 2 ** 31 - 1
/** What an attempt costs beside its message. */
const ATTEMPT = 512

export abstract class Client<Ticket = unknown> implements SocketOwner, Caller<Ticket>, ConnectedClient, Holder {
  abstract readonly route: ConnectedClient['route']
  identity: Identity | undefined = undefined
  admitting: Attempt[] | undefined = undefined
  readonly address: string
  readonly runtime: Runtime
  readonly socket: MessageSocket
  protected readonly attempts: Attempt<Ticket>[] = []
  protected connected = true
  /** Nothing more is done for it. */
  protected disposed = false
  /** How it will be closed, once its attempts have been answered. */
  protected closeStatus: CloseStatus | undefined = undefined
  protected bytesInFlight = 0
  /** Answers that are ready, and wait for others before they can be sent. */
  protected bytesWaiting = 0
  /** What the memory account knows of the messages that it has yet to finish with. */
  private charged = 0
  private credentials: Credentials = undefined
  /** Checks of its credentials, and lists of targets, under way. Messages wait for them. */
  private checks = 0
  private pumping = false
  private timer: NodeJS.Timeout | undefined = undefined

  constructor({ runtime, socket, address }: Arrival) {
    this.runtime = runtime
    this.address = address
    this.socket = new MessageSocket(socket, runtime.settings.limits.maxMessage, this, runtime.clientTraffic)
  }

  get lane(): LaneKey {
    return this
  }

  get origin(): Origin {
    return originOf(this.address, this.socket.socket)
  }

  get held(): number {
    return this.incoming + this.socket.unsent + this.socket.heldForLongText + this.bytesWaiting
  }

  get label(): string {
    return `the client ${this.identity?.name ?? ''} at ${this.address}`
  }

  private get incoming(): number {
    return this.socket.arrived + this.bytesInFlight + ATTEMPT * this.attempts.length
  }

  abstract admitted(attempt: Attempt<Ticket>, target: Target): void
  /** The client is known; or it has no token and no way to give one, and the chain will refuse it. */
  protected abstract begin(): void
  protected abstract receive(message: string | Sequence): void
  protected abstract settle(attempt: Attempt<Ticket>, outcome: Reply | GangwayError): void
  /** Gives up sessions and subscriptions. */
  protected abstract release(): void
  /** Its identity or the settings have changed. */
  protected abstract reconsider(identity: Identity): void
  /** For how many milliseconds what a departed client has sent is still passed on. */
  protected abstract lingering(clean: boolean): number

  start(credentials: Credentials): void {
    this.runtime.clients.add(this)
    this.runtime.memory.add(this)
    const known = this.runtime.recognise(credentials)
    if (known) {
      this.become(known, typeof credentials === 'object' ? credentials : undefined)
      this.begin()
    } else if (credentials !== undefined) {
      this.signIn(credentials, (outcome) => (outcome instanceof GangwayError ? this.fail(outcome) : this.begin()))
    } else if (this.route === 'rpc') {
      const { authTimeout } = this.runtime.settings.limits
      this.after(authTimeout, () => this.fail(new GangwayError('unauthenticated', `No token within ${authTimeout} ms`)))
    } else this.begin()
  }

  pump(): void {
    if (this.pumping) return
    this.pumping = true
    const { socket } = this
    try {
      while (!this.disposed && this.checks === 0 && this.accepts()) {
        const message = socket.read()
        if (message === undefined) break
        this.receive(message)
      }
      socket.release()
    } catch (error) {
      this.refuse(closeStatusOf(this.runtime.chain.explain(error)))
    }
    this.pumping = false
    this.charge()
    if (this.attempts.length > 0 || this.disposed || this.checks > 0) return
    if (this.closeStatus) this.close(this.closeStatus)
    else if (socket.ended) this.exhausted()
  }

  answered(attempt: Attempt<Ticket>, outcome: Reply | GangwayError): void {
    const { attempts } = this
    const last = attempts.pop() as Attempt<Ticket>
    if (last !== attempt) attempts[attempt.slot] = last
    last.slot = attempt.slot
    this.bytesInFlight -= attempt.weight
    this.charged -= attempt.weight + ATTEMPT
    if (this.disposed) return
    this.settle(attempt, outcome)
    if (this.socket.unread || this.closeStatus || !this.connected) this.pump()
  }

  disconnected(clean: boolean): void {
    this.connected = false
    const time = this.disposed ? 0 : this.lingering(clean)
    if (time > 0) this.after(time, () => this.dispose())
    else this.dispose()
  }

  beat(): void {
    if (this.connected) this.socket.beat()
  }

  async review(): Promise<void> {
    if (this.disposed || (!this.identity && !this.runtime.identities.anonymous)) return
    await this.signIn(this.credentials, (outcome) => outcome instanceof GangwayError && this.fail(outcome), true)
  }

  drain(): void {
    this.finish(GOING_AWAY)
  }

  terminate(): void {
    this.socket.socket.destroy()
    this.dispose()
  }

  sharedBuffers(): Buffer[] {
    return this.socket.sharedBuffers
  }

  evict(cause: string): void {
    this.drop(new GangwayError(this.socket.congested ? 'too_slow' : 'busy', `Closed: ${cause}`, true))
  }

  /** Closes the client if it has more than `limit` bytes yet to take. */
  checkUnsent(limit: number): boolean {
    if (this.socket.unsent + this.bytesWaiting <= limit) return true
    this.drop(new GangwayError('too_slow', `The client is over ${limit} bytes behind`, true))
    return false
  }

  /** Closes the client if there is no memory for `size` more bytes, which cannot be refused singly. */
  checkMemory(size: number): boolean {
    if (this.runtime.memory.admits(this, size)) return true
    this.evict(`the gateway is ${SHORT_OF_MEMORY}, and this held the most`)
    return false
  }

  /** Sends events, whose frames many clients may share. */
  sendEvents(frames: Buffer): void {
    if (this.checkMemory(frames.length)) this.socket.sendFrames(frames)
  }

  /** An attempt that is counted as under way. The caller completes it, and gives it to the chain. */
  attempt(ticket: Ticket, kind: Kind, target: string, asked?: Asked, weight = 0): Attempt<Ticket> {
    const attempt = new Attempt(this.runtime.chain, this, ticket, kind, target, asked)
    attempt.slot = this.attempts.push(attempt) - 1
    attempt.weight = weight
    this.bytesInFlight += weight
    return attempt
  }

  /** Whether the next message may be read. While it may not, the pipe fills, and then the socket is paused. */
  protected accepts(): boolean {
    const { maxCallsInFlight, maxBytesInFlight } = this.runtime.settings.limits
    return this.attempts.length < maxCallsInFlight && this.bytesInFlight < maxBytesInFlight && !this.socket.congested
  }

  /** A message has been refused. Those before it are still dealt with. */
  protected refuse(closeStatus: CloseStatus): void {
    this.finish(closeStatus)
  }

  /** The departed client's last message has been dealt with. */
  protected exhausted(): void {
    this.dispose()
  }

  protected async signIn(
    credentials: Credentials,
    done: (outcome: Identity | GangwayError) => unknown,
    again = false,
  ): Promise<void> {
    const before = this.credentials
    this.checks++
    const outcome = await this.runtime
      .authenticate(credentials, this.address, again)
      .catch((error: GangwayError) => error)
    // A token that has been replaced meanwhile no longer matters.
    if (!this.disposed && !(again && this.credentials !== before)) {
      if (!(outcome instanceof GangwayError)) this.become(outcome, credentials)
      if (!this.disposed) done(outcome)
    }
    this.checks--
    this.pump()
  }

  /** Further messages wait until `work` is done. */
  protected async waitFor(work: Promise<void>): Promise<void> {
    this.checks++
    await work.catch((error) => this.fail(this.runtime.chain.explain(error)))
    this.checks--
    this.pump()
  }

  protected finish(closeStatus: CloseStatus): void {
    this.closeStatus ??= closeStatus
    this.pump()
  }

  protected fail(error: GangwayError): void {
    const status = closeStatusOf(error)
    this.close(
      this.attempts.some(({ kind, sentAt }) => kind === 'call' && !Number.isNaN(sentAt)) ? asSent(status) : status,
    )
  }

  protected close(status: CloseStatus): void {
    this.socket.close(status.code, reasonOf(status))
    this.dispose()
  }

  protected after(milliseconds: number, action: () => void): void {
    clearTimeout(this.timer)
    const rest = milliseconds - LONGEST_TIMER
    this.timer = rest > 0 ? setTimeout(() => this.after(rest, action), LONGEST_TIMER) : setTimeout(action, milliseconds)
  }

  /** Those that have not left go first: ending one that has may free its connection for the next. */
  protected cancel(attempts: Attempt[], cause: string): void {
    const waiting = attempts.filter(({ sentAt }) => Number.isNaN(sentAt)).sort((a, b) => b.startedAt - a.startedAt)
    for (const attempt of [...waiting, ...attempts]) if (!attempt.answered) attempt.abort('cancelled', cause)
  }

  protected dispose(): void {
    if (!this.disposed) {
      this.disposed = true
      clearTimeout(this.timer)
      this.cancel([...this.attempts], 'the client has gone')
      this.release()
    }
    if (this.connected) return
    this.runtime.clients.delete(this)
    this.runtime.memory.delete(this)
  }

  /** Closes it without what it has yet to take. */
  private drop(error: GangwayError): void {
    this.socket.close(error.code, reasonOf(closeStatusOf(error)), true)
    this.bytesWaiting = 0
    this.dispose()
  }

  private charge(): void {
    const growth = this.incoming - this.charged
    this.charged += growth
    if (growth > 0 && !this.disposed) this.checkMemory(growth)
  }

  private become(identity: Identity, credentials: Credentials): void {
    const known = this.identity !== undefined
    this.identity = identity
    this.credentials = credentials
    if (this.connected) {
      clearTimeout(this.timer)
      const expire = (): void => this.fail(new GangwayError('unauthenticated', 'The token has expired'))
      if (identity.expires !== undefined) this.after(identity.expires - Date.now(), expire)
    }
    if (!known) return
    for (const attempt of [...this.attempts]) {
      const { target, sentAt } = attempt
      if (!target || !Number.isNaN(sentAt) || isAllowed(identity.grants, attempt, target)) continue
      attempt.abort('forbidden', denial(attempt, identity))
    }
    this.reconsider(identity)
  }
}
