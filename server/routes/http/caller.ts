import type { ServerResponse } from 'node:http'
import type { FastifyReply } from 'fastify'
import type { Asked } from '../../../protocol/dialect/request.js'
import { GangwayError } from '../../../protocol/errors.js'
import type { Reply } from '../../../protocol/messages.js'
import type { Sequence } from '../../../protocol/pipe/sequence.js'
import type { Session } from '../../connections/session.js'
import { type Holder, SHORT_OF_MEMORY, sizeOfReply } from '../../memory-account.js'
import { Attempt, type Caller, type Kind } from '../../policy/attempt.js'
import { denial, isAllowed } from '../../policy/checks.js'
import type { ConnectedClient } from '../../policy/clients.js'
import type { Identity } from '../../policy/identity.js'
import type { Credentials, Runtime } from '../../runtime.js'
import type { Target } from '../../targets/target.js'
import { cutOff } from '../../transport/stream.js'
import { type Origin, originOf } from '../../transport/tcp/proxy-header.js'
import { addressOf, credentialsOf, sendError } from '../guard.js'

/**
 * A larger answer is sent as bytes. Until a slow client has taken a string, Node keeps both the string and an encoded
 * copy, and counts only the characters.
 */
const LARGE_ANSWER = 64 << 10
const JSON_TYPE = 'application/json; charset=utf-8'
/** As a serializer, this comes behind an embedding app's `preSerialization` hooks. Fastify takes bytes, though its types do not. */
const asBytes = (payload: unknown): string => Buffer.from(JSON.stringify(payload)) as unknown as string

/** One HTTP request that asks something of a target. */
export class HttpCaller implements Caller<undefined>, ConnectedClient, Holder {
  readonly route = 'http'
  readonly identity: Identity | undefined
  readonly address: string
  /** All requests of one caller take one turn in a queue, however many connections they come by. */
  readonly lane: string
  admitting: Attempt[] | undefined
  private readonly runtime: Runtime
  private readonly reply: FastifyReply
  private readonly credentials: Credentials
  private attempt: Attempt | undefined
  private session: Session | undefined
  private streaming = false
  private bodySize = 0
  private answerSize = 0

  /**
   * Gives the request's caller to `act`, which answers or throws. Without a token it has no identity, and is left for
   * the chain to refuse. On an open gateway that takes no promise.
   */
  static serve(runtime: Runtime, reply: FastifyReply, act: (caller: HttpCaller) => void): void {
    const { request } = reply
    const { anonymous } = runtime.identities
    if (anonymous) return void act(new HttpCaller(runtime, reply, undefined, anonymous))
    const identified = async (): Promise<void> => {
      const credentials = await credentialsOf(request, runtime)
      const identity =
        credentials === undefined
          ? runtime.recognise(credentials)
          : await runtime.authenticate(credentials, addressOf(request))
      act(new HttpCaller(runtime, reply, credentials, identity))
    }
    identified().catch((error) => reply.send(error instanceof Error ? error : runtime.chain.explain(error)))
  }

  constructor(runtime: Runtime, reply: FastifyReply, credentials: Credentials, identity: Identity | undefined) {
    this.runtime = runtime
    this.reply = reply
    this.credentials = credentials
    this.identity = identity
    this.address = addressOf(reply.request)
    this.lane = `${identity?.account} ${this.address}`
  }

  get origin(): Origin {
    return originOf(this.address, this.reply.request.raw.socket)
  }

  get held(): number {
    return this.bodySize + Math.max(this.answerSize, this.reply.raw.writableLength)
  }

  get label(): string {
    return `an HTTP call of ${this.identity?.name ?? ''} at ${this.address}`
  }

  run(
    kind: Kind,
    target: string,
    asked?: Asked,
    options: { timeout?: number; wire?: boolean; stream?: boolean; vet?: Attempt['vet'] } = {},
  ): void {
    const { runtime } = this
    const refusal = runtime.refusal(this.address)
    if (refusal) throw refusal
    if (this.reply.request.raw.socket.destroyed) return void this.reply.hijack()
    const bodySize = (this.reply.request.body as Buffer | undefined)?.length ?? 0
    if (!runtime.memory.admits(this, bodySize)) throw new GangwayError('busy', `The gateway is ${SHORT_OF_MEMORY}`)
    this.bodySize = bodySize
    const attempt = new Attempt(runtime.chain, this, undefined, kind, target, asked)
    this.attempt = attempt
    attempt.timeout = options.timeout ?? attempt.timeout
    attempt.wire = options.wire === true && !options.stream
    attempt.vet = options.vet
    if (options.stream) attempt.sink = (part, resume) => this.write(part, resume)
    runtime.clients.add(this)
    runtime.memory.add(this)
    const { socket } = this.reply.request.raw
    const leave = (): void => {
      socket.off('close', leave)
      if (!attempt.answered) attempt.abort('cancelled', 'the client has gone')
      runtime.clients.delete(this)
      runtime.memory.delete(this)
    }
    // A response that waits behind another on its connection is not told when that closes.
    if (!this.reply.raw.socket) socket.setMaxListeners(0).on('close', leave)
    this.reply.raw.on('close', leave)
    runtime.chain.run(attempt)
  }

  admitted(attempt: Attempt, target: Target): void {
    if (attempt.kind !== 'call') {
      this.runtime.cluster.setPaused(target.name, attempt.kind === 'pause').then(
        () => attempt.finish({}),
        (error) => attempt.finish(this.runtime.chain.explain(error)),
      )
    } else if (target.settings.connection === 'per-client') {
      const origin = target.settings.proxyProtocol && this.origin
      this.session = target.session('replies', origin, { takesFrames: false, event() {}, ended() {} })
      this.session.submit(attempt)
    } else target.submit(attempt, this)
  }

  answered({ kind, targetName, sink }: Attempt, result: Reply | GangwayError): void {
    const { reply } = this
    const outcome = result instanceof GangwayError ? result : (this.runtime.memory.refusalOf(result, this) ?? result)
    this.session?.leave()
    if (!(outcome instanceof GangwayError)) {
      this.answerSize = sizeOfReply(outcome)
      if (sink) this.stream().end()
      else if (this.answerSize > LARGE_ANSWER) reply.type(JSON_TYPE).serializer(asBytes).send(outcome)
      else reply.send(kind === 'call' ? outcome : { target: targetName, paused: kind === 'pause' })
    } else if (!this.streaming) sendError(reply, outcome)
    // Without its last chunk, the response cannot pass for complete. To HTTP/1.0 only a reset says so.
    else if (reply.raw.chunkedEncoding) reply.raw.destroy()
    else cutOff(reply.request.raw.socket)
  }

  /** An answer that the client is slow to take must keep moving. The server destroys a socket that times out. */
  beat(): void {
    const { socket, writableNeedDrain } = this.reply.raw
    // Node may take two periods to see that a write stands still.
    const period = Math.ceil(this.runtime.settings.limits.heartbeat * 0.75)
    const waitsForClient = this.attempt?.answered || writableNeedDrain
    if (waitsForClient && socket && !socket.timeout) socket.setTimeout(period)
    else if (!waitsForClient && socket?.timeout === period) socket.setTimeout(0)
  }

  drain(): void {}

  evict(cause: string): void {
    this.bodySize = 0
    if (this.attempt?.answered === false) this.attempt.abort('busy', cause)
    else this.terminate()
  }

  terminate(): void {
    this.reply.raw.destroy()
  }

  async review(): Promise<void> {
    const { attempt } = this
    const outcome = await this.runtime
      .authenticate(this.credentials, this.address, true)
      .catch((error: GangwayError) => error)
    if (!attempt?.target || attempt.answered) return
    if (outcome instanceof GangwayError) attempt.abort(outcome.reason, 'the token is no longer valid')
    else if (!isAllowed(outcome.grants, attempt, attempt.target)) attempt.abort('forbidden', denial(attempt, outcome))
  }

  private stream(): ServerResponse {
    const { reply } = this
    if (!this.streaming) {
      this.streaming = true
      reply.type('application/octet-stream').header('x-accel-buffering', 'no').hijack()
      reply.raw.writeHead(200, reply.getHeaders() as Record<string, string>)
    }
    return reply.raw
  }

  private write(part: Sequence, resume: () => void): boolean {
    const response = this.stream()
    if (part.length === 0 || response.write(part.copy())) return true
    response.once('drain', resume)
    return false
  }
}
