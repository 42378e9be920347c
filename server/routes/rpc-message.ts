// The envelope of JSON-RPC 2.0.
import { GangwayError } from '../../protocol/errors.js'
import type { Reply } from '../../protocol/messages.js'
import { INVALID_REQUEST, malformed } from './params.js'
import type { Subscription } from './subscription.js'

type Id = string | number | null

/** The responses to one batch, gathered until the last is there. */
export class Batch {
  readonly requests: unknown[]
  /** Counts among the client's bytes in flight until the last answer, since any one request may hold them all. */
  readonly weight: number
  readonly responses: string[] = []
  readonly subscriptions: Subscription[] = []
  next = 0
  unanswered: number

  constructor(requests: unknown[], bytes: number) {
    this.requests = requests
    this.weight = bytes
    this.unanswered = requests.length
  }
}

/** Where an answer goes. Without an `id`, the request is a notification and gets none. */
export interface Ticket {
  id: Id | undefined
  batch: Batch | undefined
  subscription: Subscription | undefined
}

interface Envelope {
  method: string
  params: unknown
}

/** Throws on what is no request. The ticket then has the request's id, or null. */
export function open(request: unknown, ticket: Ticket): Envelope {
  ticket.id = null
  if (typeof request !== 'object' || request === null || Array.isArray(request)) {
    throw malformed(INVALID_REQUEST, 'A request must be an object')
  }
  const { jsonrpc, method, id, params } = request as Record<string, unknown>
  // A larger number would come back changed, and could match another call.
  const exact = typeof id === 'number' && Math.abs(id) <= Number.MAX_SAFE_INTEGER
  if (exact || typeof id === 'string') ticket.id = id as Id
  else if (id !== undefined && id !== null)
    throw malformed(INVALID_REQUEST, 'id must be a string, or a number below 2^53')
  if (jsonrpc !== '2.0') throw malformed(INVALID_REQUEST, 'jsonrpc must be "2.0"')
  if (typeof method !== 'string') throw malformed(INVALID_REQUEST, 'method must be a string')
  if (params !== undefined && typeof params !== 'object') throw malformed(INVALID_REQUEST, 'params must be an object')
  ticket.id = id as Id | undefined
  return request as Envelope
}

/** Short text that JSON writes as it is. */
const PLAIN = /^[ !#-[\]-~]{0,256}$/

/** As `JSON.stringify` gives it. The usual reply is written by hand, in a third of the time: its fields are parts of its text. */
function replyJson(reply: Reply): string {
  const { text, fields } = reply
  if (text === undefined || reply.wire || reply.lossy || !PLAIN.test(text)) return JSON.stringify(reply)
  if (!fields) return `{"text":"${text}"}`
  return `{"text":"${text}","fields":[${fields.length > 0 ? `"${fields.join('","')}"` : ''}]}`
}

export function response(id: Id, outcome: unknown): string {
  const head = `{"jsonrpc":"2.0","id":${typeof id === 'number' ? id : JSON.stringify(id)}`
  if (outcome instanceof GangwayError) return `${head},"error":${JSON.stringify(outcome)}}`
  return `${head},"result":${replyJson(outcome as Reply)}}`
}
