import { once } from 'node:events'
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import { bindFault } from '../bind-fault.js'
import type { Log } from '../log.js'
import { checkRange, type ListenerLimits, type ListenerPort } from './options.js'
import { LINGER, Peer } from './peer.js'
import { encodeReply } from './syntax.js'

/** What the ports and sessions of one listener share. */
export interface Shared extends ListenerLimits {
  readonly log: Log
  readonly keepAlive: boolean
  paused: boolean
}

/** One listening socket. It serves `maxConnections` clients at once, and the others in the order they came. */
export class Port {
  private readonly host: string
  private readonly wanted: number
  private readonly maxConnections: number
  private readonly shared: Shared
  private readonly serve: (peer: Peer) => Promise<void>
  private readonly server: Server
  private readonly waiting = new Map<Peer, NodeJS.Timeout>()
  private readonly served = new Map<Peer, Promise<void>>()
  /** Every socket that is still open: waiting, served or hung up on. */
  private readonly open = new Set<Peer>()

  constructor(settings: ListenerPort & { host: string }, shared: Shared, serve: (peer: Peer) => Promise<void>) {
    this.host = settings.host
    this.wanted = checkRange('port', settings.port, 0, 65535)
    this.maxConnections = checkRange('maxConnections', settings.maxConnections ?? 10, 1)
    this.shared = shared
    this.serve = serve
    this.server = createServer(
      { allowHalfOpen: true, pauseOnConnect: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 },
      (socket) => this.accept(socket),
    )
    this.server.on('error', (error) => {
      if (this.server.listening) shared.log.error({ port: this.number, error: error.message }, 'cannot accept')
    })
  }

  /** The port in use, or else the one asked for. */
  get number(): number {
    return (this.server.address() as AddressInfo | null)?.port ?? this.wanted
  }

  async start(): Promise<void> {
    const { host, wanted } = this
    try {
      await once(this.server.listen({ host, port: wanted }), 'listening')
    } catch (cause) {
      const error = cause as NodeJS.ErrnoException
      const text = `Cannot listen on ${host} port ${wanted}: ${bindFault(error)}`
      throw Object.assign(new Error(text, { cause }), { code: error.code, port: wanted })
    }
    this.shared.log.info({ host, port: this.number, maxConnections: this.maxConnections }, 'listening')
  }

  /** Takes up what a pause held back. */
  continue(): void {
    for (const peer of this.served.keys()) peer.wake()
    this.admit()
  }

  async stop(): Promise<void> {
    this.server.close()
    for (const peer of this.waiting.keys()) this.refuse(peer, 'the listener is stopping')
    for (const peer of this.served.keys()) {
      peer.stopping = true
      peer.wake()
    }
    await Promise.all(this.served.values())
    const allClosed = Promise.all([...this.open].map((peer) => peer.closed))
    await Promise.race([allClosed, delay(LINGER, undefined, { ref: false })])
    for (const peer of this.open) peer.drop()
    await allClosed
  }

  private accept(socket: Socket): void {
    const peer = new Peer(socket)
    this.open.add(peer)
    void peer.closed.then(() => this.open.delete(peer))
    if (this.hasRoom()) this.begin(peer)
    else if (this.waiting.size >= this.shared.maxWaiting) this.refuse(peer, 'too many clients are waiting')
    else {
      const giveUp = (): void => this.refuse(peer, `the listener is ${this.shared.paused ? 'paused' : 'busy'}`)
      this.waiting.set(peer, setTimeout(giveUp, this.shared.requestTimeout))
    }
  }

  private hasRoom(): boolean {
    return !this.shared.paused && this.served.size < this.maxConnections
  }

  private admit(): void {
    for (const peer of this.waiting.keys()) {
      if (!this.hasRoom()) return
      this.begin(peer)
    }
  }

  private begin(peer: Peer): void {
    this.endWait(peer)
    const serve = async (): Promise<void> => {
      await this.serve(peer).catch((error) => {
        this.shared.log.error({ client: peer.address, error: String(error) }, 'connection failed')
        peer.drop()
      })
      await peer.hangUp(this.shared.requestTimeout)
      this.served.delete(peer)
      this.admit()
    }
    this.served.set(peer, serve())
  }

  private refuse(peer: Peer, reason: string): void {
    this.endWait(peer)
    this.shared.log.warn({ client: peer.address, port: peer.port, reason }, 'refused')
    peer.output.write(encodeReply(['ERROR', reason], this.shared.keepAlive))
    void peer.hangUp(this.shared.requestTimeout)
  }

  private endWait(peer: Peer): void {
    clearTimeout(this.waiting.get(peer))
    this.waiting.delete(peer)
    peer.startReading()
  }
}
