// The envelope of JSON-RPC 2.0.
import { GangwayError } from '../../../protocol/errors.js'
import type { Point } from '../../../protocol/messages.js'
import { Sequence } from '../../../protocol/pipe/sequence.js'
import { INVALID_REQUEST, malformed } from '../params.js'
import type { Subscription } from './subscription.js'

const END_OF_LIST = Buffer.from(']')

type Id = string | number | null

/** The responses to one batch, gathered until the last is there. */
export class Batch {
  readonly requests: unknown[]
  /** Counts among the client's bytes in flight until the last answer, since any one request may hold them all. */
  readonly weight: number
  readonly subscriptions: Subscription[] = []
  next = 0
  unanswered: number
  /** The bytes of the responses so far. They are kept encoded, and so off the heap. */
  size = 0
  /** It holds a response in pieces, and is sent as such. */
  isLong = false
  private readonly parts: Buffer[] = []

  constructor(requests: unknown[], bytes: number) {
    this.requests = requests
    this.weight = bytes
    this.unanswered = requests.length
  }

  /** Returns how many bytes that has added. */
  add(response: string): number {
    const part = Buffer.from(`${this.size === 0 ? '[' : ','}${response}`)
    this.parts.push(part)
    this.size += part.length
    return part.length
  }

  /** As `add`, for a response in pieces. */
  addPieces(pieces: Buffer[]): number {
    const before = this.size
    this.add('')
    for (const piece of pieces) {
      this.parts.push(piece)
      this.size += piece.length
    }
    this.isLong = true
    return this.size - before
  }

  pieces(): Buffer[] {
    return [...this.parts.splice(0), END_OF_LIST]
  }

  text(): Sequence {
    return Sequence.of(...this.parts.splice(0), END_OF_LIST)
  }
}

/** Where an answer goes. Without an `id`, the request is a notification and gets none. */
export interface Ticket {
  id: Id | undefined
  batch: Batch | undefined
  subscription: Subscription | undefined
  /** The answer to `history`. */
  points?: Point[]
}

export const newTicket = (id: Id, batch: Batch | undefined): Ticket => ({ id, batch, subscription: undefined })

/** For a subscription whose request has been answered. */
export const silentTicket = (subscription: Subscription): Ticket => ({ id: undefined, batch: undefined, subscription })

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

/** A result that is JSON already. */
export class Encoded {
  readonly pieces: Buffer[]

  constructor(pieces: Buffer[]) {
    this.pieces = pieces
  }

  response(id: Id): Buffer[] {
    return [Buffer.from(`{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":`), ...this.pieces, Buffer.from('}')]
  }
}

export function response(id: Id, outcome: unknown): string {
  const key = outcome instanceof GangwayError ? 'error' : 'result'
  return `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"${key}":${JSON.stringify(outcome)}}`
}
