// What differs between browsers and Node: where a WebSocket comes from, and what an address is relative to.
import { errorCodes, GangwayError, type Reason } from '../../protocol/errors.js'

export interface Socket {
  onopen: (() => void) | null
  onmessage: ((event: { data: string }) => void) | null
  onclose: ((event: { code: number; reason: string }) => void) | null
  /** Only Node says what went wrong. */
  onerror: ((event: { message?: string }) => void) | null
  send(text: string): void
  close(code: number): void
  /** Only `ws` has it. */
  terminate?(): void
}

type SocketClass = new (url: string) => Socket

const platform = globalThis as { WebSocket?: unknown; location?: { href: string } }

/** Node 20 has no WebSocket of its own. For browsers, bundlers resolve `ws` to a stub that is never loaded. */
export async function socketClass(): Promise<SocketClass> {
  return (platform.WebSocket ?? (await import('ws')).default) as SocketClass
}

/** The gateway's HTTP address, ending in a slash. */
export function baseOf(url: string | URL): URL {
  const base = new URL(String(url).replace(/^ws(s?:)/i, 'http$1'), platform.location?.href)
  if (!/^https?:$/.test(base.protocol)) throw new TypeError("a gateway's URL starts with http, https, ws or wss")
  base.pathname = base.pathname.replace(/(\/ws)?\/*$/, '/')
  return base
}

/** The gateway closes with `reason (sent|not sent): message`. Any other close is a lost link. */
export function closeError(code: number, text: string, cause?: string): GangwayError {
  const [, reason = '', message = ''] = /^(\w+) \(.*?\): (.*)/s.exec(text) ?? []
  if (Object.hasOwn(errorCodes, reason)) return new GangwayError(reason as Reason, message)
  if (code === 1009) return new GangwayError('too_large', 'a message was larger than the gateway accepts')
  if (code === 1001) return new GangwayError('shutting_down', 'the gateway shut down')
  return new GangwayError('unreachable', `there is no connection to the gateway${cause ? `: ${cause}` : ''}`)
}
