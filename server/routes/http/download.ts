// An HTTP answer that grows with the settings. Its reader counts as a client, and gets each chunk when it has taken the last.
import { Readable } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { FastifyReply } from 'fastify'
import { GangwayError } from '../../../protocol/errors.js'
import { type Holder, SHORT_OF_MEMORY } from '../../memory-account.js'
import type { ConnectedClient } from '../../policy/clients.js'
import type { Identity } from '../../policy/identity.js'
import type { Credentials, Runtime } from '../../runtime.js'
import type { Pieces } from '../../transport/pieces.js'
import { addressOf, credentialsOf } from '../guard.js'

export const CHUNK = 32 << 10
/** What the streams between a body and its socket may hold. */
const BUFFERS = 8 * CHUNK

export const shortOfMemory = (): GangwayError => new GangwayError('busy', `The gateway is ${SHORT_OF_MEMORY}`)

/** One chunk for each turn of the event loop, however fast the reader is. */
export async function* chunksOf(pieces: Pieces): AsyncGenerator<Buffer> {
  while (pieces.left > 0) {
    yield pieces.take(2 * CHUNK)
    if (pieces.left > 0) await nextTurn()
  }
}

export class Download implements ConnectedClient, Holder {
  readonly route = 'http'
  readonly address: string
  readonly identity: Identity
  held = 0
  /** The answer is over, or its reader has left. */
  gone = false
  /** Called when that happens. */
  onGone: (() => void) | undefined
  private readonly runtime: Runtime
  private readonly reply: FastifyReply
  private readonly credentials: Credentials
  private body: Readable | undefined

  /** Throws if the caller is not known, or there is no room for it. */
  static async open(runtime: Runtime, reply: FastifyReply): Promise<Download> {
    const address = addressOf(reply.request)
    const credentials = await credentialsOf(reply.request, runtime)
    const identity = await runtime.authenticate(credentials, address)
    const refusal = runtime.clients.refusal(address)
    if (refusal) throw refusal
    return new Download(runtime, reply, credentials, identity)
  }

  private constructor(runtime: Runtime, reply: FastifyReply, credentials: Credentials, identity: Identity) {
    this.runtime = runtime
    this.reply = reply
    this.credentials = credentials
    this.identity = identity
    this.address = addressOf(reply.request)
    const { socket } = reply.request.raw
    this.gone = socket.destroyed
    if (this.gone) return
    this.hold(BUFFERS)
    runtime.clients.add(this)
    runtime.memory.add(this)
    const leave = (): void => {
      socket.off('close', leave)
      if (this.gone) return
      this.gone = true
      this.body?.destroy()
      runtime.clients.delete(this)
      runtime.memory.delete(this)
      this.onGone?.()
    }
    // A response that waits behind another on its connection is not told when that closes.
    if (!reply.raw.socket) socket.setMaxListeners(0).on('close', leave)
    reply.raw.on('close', leave)
  }

  get label(): string {
    return `a download of ${this.identity.name} at ${this.address}`
  }

  /** Throws `busy` if there is no memory for `size` more bytes. */
  hold(size: number): void {
    if (!this.runtime.memory.admits(this, size)) throw shortOfMemory()
    this.held += size
  }

  /** With its length known, an answer that is cut off cannot pass for a whole one. */
  send(chunks: AsyncIterable<Buffer>, length: number): FastifyReply {
    if (this.gone) return this.reply.hijack()
    this.body = Readable.from(chunks, { objectMode: false })
    return this.reply.type('application/json; charset=utf-8').header('content-length', length).send(this.body)
  }

  /** The answer must keep moving. The server destroys a socket that times out, which Node may take two periods to see. */
  beat(): void {
    const { socket } = this.reply.raw
    if (this.body && socket && !socket.timeout)
      socket.setTimeout(Math.ceil(this.runtime.settings.limits.heartbeat * 0.75))
  }

  /** The answer goes on as it began, unless its token is revoked or has another role now. */
  async review(): Promise<void> {
    const now = await this.runtime.authenticate(this.credentials, this.address, true).catch(() => undefined)
    if (now?.role !== this.identity.role) this.terminate()
  }

  drain(): void {}

  evict(): void {
    this.terminate()
  }

  terminate(): void {
    if (!this.gone) this.reply.request.raw.socket.destroy()
  }
}
