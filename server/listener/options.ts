import type { Log } from '../log.js'

/** A connected client, as commands and `Listener.clients` see it. */
export interface ListenerClient {
  /** The client's IP address. */
  readonly address: string
  /** The listener's port that it connected to. */
  readonly port: number
  /** Sends a frame that answers no request. Needs `keepAlive`. False when the client is gone. */
  push(text: string): boolean
}

/** Text, or a list whose items are joined by `##`. */
export type ListenerReply = string | readonly string[] | undefined

export type ListenerCommand = (args: string[], client: ListenerClient) => ListenerReply | Promise<ListenerReply>

export interface ListenerPort {
  /** 0 takes a free one. */
  port: number
  /** Clients served at once; the others wait. 10 by default. */
  maxConnections?: number
  host?: string
}

export interface ListenerOptions {
  /** Port 15000 by default. */
  ports?: ListenerPort[]
  /** For ports that name none. 127.0.0.1 by default. */
  host?: string
  /** Keeps a connection for further requests. Replies then end in `<EOF>`. */
  keepAlive?: boolean
  /** Requires `LOGIN##user##password` as the first request. */
  login?: { user: string; password: string }
  /** A port that pushes the time once a second, ten times. 0 takes a free one. */
  clockPort?: number
  /** Added to the built-in commands, which they may replace. Names match in any letter case. */
  commands?: Record<string, ListenerCommand>
  log?: Log
  /** Milliseconds for each of: a turn, a request with its command, and reading the reply. 30 s by default. */
  requestTimeout?: number
  /** Bytes in a request. 64 KiB by default. */
  maxRequest?: number
  /** Clients that may wait for a turn, on each port. 1000 by default. */
  maxWaiting?: number
  /** A client with this many bytes unread is dropped at the next push. 8 MiB by default. */
  maxUnsent?: number
}

export type ListenerLimits = Required<
  Pick<ListenerOptions, 'requestTimeout' | 'maxRequest' | 'maxWaiting' | 'maxUnsent'>
>

/** The longest delay that a timer keeps. */
const LARGEST = 2 ** 31 - 1

export function checkRange(name: string, value: number, least: number, most: number = LARGEST): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${JSON.stringify(value)}`)
}

export function limitsOf(options: ListenerOptions): ListenerLimits {
  return {
    requestTimeout: checkRange('requestTimeout', options.requestTimeout ?? 30_000, 1),
    maxRequest: checkRange('maxRequest', options.maxRequest ?? 64 << 10, 1),
    maxWaiting: checkRange('maxWaiting', options.maxWaiting ?? 1000, 0),
    maxUnsent: checkRange('maxUnsent', options.maxUnsent ?? 8 << 20, 1),
  }
}
