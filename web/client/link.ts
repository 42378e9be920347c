// One JSON-RPC connection at a time, and a new one whenever it is lost. A request is written once, to one socket.
import { type ErrorObject, GangwayError } from '../../protocol/errors.js'
import type { Methods, Notifications } from '../../protocol/messages.js'
import { closeError, type Socket, socketClass } from './socket.js'

export type State = 'connecting' | 'open' | 'reconnecting' | 'closed'

export type Identity = Methods['auth'][1]

export interface ConnectOptions {
  /** An API key or a JWT. A function is asked at every connection, and again before a JWT expires. */
  token?: string | (() => string | Promise<string>)
  /** Told of each change of state and of each failed attempt, with the cause. */
  onState?: (state: State, error?: GangwayError) => void
  /** Milliseconds of silence before a ping, and again before the link counts as dead. 10,000 by default. */
  heartbeat?: number
}

/** Called synchronously, so that no notification can overtake the response in front of it. */
type Answer<Result> = (error?: GangwayError, result?: Result) => void

interface Message {
  id?: number
  result?: never
  error?: ErrorObject
  method?: keyof Notifications
  params: Notifications['event']
}

interface LinkObserver {
  /** The link has opened, or has closed for good. */
  changed(error?: GangwayError): void
  notified(method: 'event' | 'gap', params: Notifications['event']): void
}

const FIRST_DELAY = 250
const LAST_DELAY = 5000
export const LONGEST_TIMER = 2 ** 31 - 1

export class Link {
  state: State = 'connecting'
  identity?: Identity
  readonly #url: string
  readonly #options: ConnectOptions
  readonly #observer: LinkObserver
  readonly #answers = new Map<number, Answer<never>>()
  readonly #waiting = new Set<Answer<never>>()
  #socket?: Socket
  #lastId = 0
  #failures = 0
  #silentBeats = 0
  #closedBy?: GangwayError
  #heartbeat?: ReturnType<typeof setTimeout>
  /** Renews the token while there is a socket, and dials while there is none. */
  #timer?: ReturnType<typeof setTimeout>

  constructor(url: string, options: ConnectOptions, observer: LinkObserver) {
    this.#url = url
    this.#options = options
    this.#observer = observer
    void this.#dial()
  }

  /** Runs `then` once the link is open, or with the error of the next attempt. Returns a way to stop waiting. */
  whenOpen(then: Answer<never>): () => void {
    if (this.state === 'open' || this.#closedBy) then(this.#closedBy)
    else this.#waiting.add(then)
    return () => this.#waiting.delete(then)
  }

  /** Writes a request to the present socket, and returns its id. */
  send<M extends keyof Methods>(method: M, params: Methods[M][0], answer?: Answer<Methods[M][1]>): number {
    const id = ++this.#lastId
    this.#socket?.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }))
    if (answer) this.#answers.set(id, answer)
    return id
  }

  async token(): Promise<string | undefined> {
    const { token } = this.#options
    try {
      return typeof token === 'function' ? await token() : token
    } catch (error) {
      throw new GangwayError('unauthenticated', `the token function failed: ${error}`)
    }
  }

  close(): void {
    if (!this.#closedBy) this.#drop(new GangwayError('cancelled', 'the client was closed'), true)
  }

  async #dial(): Promise<void> {
    const WebSocket = await socketClass()
    if (this.#closedBy) return
    let socket: Socket
    try {
      socket = new WebSocket(this.#url)
    } catch (error) {
      // A browser refuses some addresses outright, such as ws: from an https: page.
      return this.#drop(new GangwayError('unreachable', String(error)), true)
    }
    this.#socket = socket
    this.#silentBeats = 0
    this.#awaitBeat()
    let cause: string | undefined
    socket.onerror = ({ message }) => {
      cause = message
    }
    socket.onclose = ({ code, reason }) => {
      const error = closeError(code, reason, cause)
      this.#drop(error, this.#isFinal(error))
    }
    socket.onmessage = ({ data }) => this.#receive(data)
    socket.onopen = () => {
      // A refused socket opens too, so the link is open only once the gateway has answered something.
      if (this.#options.token) void this.#authenticate(socket)
      else this.send('ping', undefined, (error) => error || this.#open())
    }
  }

  async #authenticate(socket: Socket, renewing = false): Promise<void> {
    const refuse = (error: GangwayError) => socket === this.#socket && this.#drop(error, this.#isFinal(error))
    const token = await this.token().catch((error) => void refuse(error))
    if (socket !== this.#socket) return
    this.send('auth', { token: token ?? '' }, (error, identity) => {
      if (error) return refuse(error)
      this.identity = identity
      const life = typeof this.#options.token === 'function' && lifeOf(token ?? '')
      if (life) {
        const delay = Math.min(Math.max(life * 0.75, FIRST_DELAY), LONGEST_TIMER)
        this.#timer = setTimeout(() => this.#authenticate(socket, true), delay)
      }
      if (!renewing) this.#open()
    })
  }

  /** Asking again with the same token, or with none, would only be refused again. */
  #isFinal(error: GangwayError): boolean {
    return error.reason === 'unauthenticated' && typeof this.#options.token !== 'function'
  }

  #open(): void {
    this.#failures = 0
    this.state = 'open'
    this.#observer.changed()
    this.#announce()
  }

  /** After the second silent beat comes a short one, in which a page that has stalled reads what came meanwhile. */
  #awaitBeat(): void {
    const period = this.#options.heartbeat ?? 10_000
    this.#heartbeat = setTimeout(() => this.#beat(), this.#silentBeats > 1 ? period / 10 : period)
  }

  #beat(): void {
    const silent = ++this.#silentBeats
    this.#awaitBeat()
    if (silent > 2) {
      const socket = this.#socket
      this.#drop(new GangwayError('unreachable', 'the gateway stopped answering'))
      socket?.terminate?.()
    } else if (silent === 1 && this.state === 'open') this.send('ping', undefined)
  }

  #receive(data: string): void {
    this.#silentBeats = 0
    let message: Message
    try {
      message = JSON.parse(data)
      if (!('jsonrpc' in message)) throw message
    } catch {
      this.#drop(new GangwayError('bad_reply', 'the server does not speak JSON-RPC: is this the URL of a gateway?'))
      return
    }
    const { id = 0, method, params, error, result } = message
    if (method === 'closing') {
      this.state = 'reconnecting'
      this.#options.onState?.(this.state, closeError(1001, ''))
    } else if (method) this.#observer.notified(method, params)
    else {
      const answer = this.#answers.get(id)
      this.#answers.delete(id)
      answer?.(error && GangwayError.from(error), result)
    }
  }

  #drop(error: GangwayError, final = false): void {
    const socket = this.#socket
    this.#socket = undefined
    if (socket) {
      socket.onopen = socket.onmessage = socket.onclose = null
      socket.close(1000)
    }
    clearTimeout(this.#heartbeat)
    clearTimeout(this.#timer)
    this.state = final ? 'closed' : 'reconnecting'
    if (final) this.#closedBy = error
    else {
      const delay = Math.min(FIRST_DELAY * 2 ** this.#failures++, LAST_DELAY)
      this.#timer = setTimeout(() => this.#dial(), (delay * (1 + Math.random())) / 2)
    }
    const answers = [...this.#answers.values()]
    this.#answers.clear()
    for (const answer of answers) answer(new GangwayError(error.reason, error.message, true))
    if (final) this.#observer.changed(error)
    this.#announce(error)
  }

  #announce(error?: GangwayError): void {
    const waiting = [...this.#waiting]
    this.#waiting.clear()
    for (const then of waiting) then(error)
    this.#options.onState?.(this.state, error)
  }
}

/** Milliseconds until a JWT expires. Nothing for any other token, or when this machine's clock says that it has. */
function lifeOf(token: string): number | undefined {
  try {
    const claims = JSON.parse(atob((token.split('.')[1] as string).replaceAll('-', '+').replaceAll('_', '/')))
    const life = claims.exp * 1000 - Date.now()
    return life > 0 ? life : undefined
  } catch {
    return undefined
  }
}
