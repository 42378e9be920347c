/** Every way a call can fail. A code is 4000 plus the HTTP status, and is the WebSocket close code too. */
export const errorCodes = {
  invalid_command: 4400,
  unauthenticated: 4401,
  forbidden: 4403,
  unknown_target: 4404,
  too_slow: 4408,
  too_large: 4413,
  rate_limited: 4429,
  cancelled: 4499,
  internal: 4500,
  unreachable: 4502,
  no_reply: 4502,
  bad_reply: 4502,
  busy: 4503,
  paused: 4503,
  shutting_down: 4503,
  timeout: 4504,
} as const

export type Reason = keyof typeof errorCodes

/** An error as it travels in JSON. */
export interface ErrorObject {
  code: number
  message: string
  data: { reason: Reason; sent: boolean }
}

export class GangwayError extends Error {
  override readonly name = 'GangwayError'
  readonly reason: Reason
  /** False when no byte of the command left the gateway, so that a retry is safe. */
  readonly sent: boolean
  readonly code: number

  constructor(reason: Reason, message: string, sent = false, code: number = errorCodes[reason]) {
    super(message)
    this.reason = reason
    this.sent = sent
    this.code = code
  }

  /** @internal JSON-RPC's own errors may come without `data`. */
  static from({ code, message, data }: ErrorObject): GangwayError {
    return new GangwayError(data?.reason ?? 'internal', message, data?.sent ?? true, code)
  }

  toJSON(): ErrorObject {
    return { code: this.code, message: this.message, data: { reason: this.reason, sent: this.sent } }
  }
}
