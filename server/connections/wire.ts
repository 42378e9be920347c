import { performance } from 'node:perf_hooks'
import type { Charset } from '../../protocol/charset.js'
import type { Trace } from '../../protocol/conversation/terms.js'
import type { Wire } from '../../protocol/messages.js'
import type { Call } from './call.js'
import { slotsOf } from './wire-slots.js'

const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000

/** The exact bytes of a call, and its time in three parts that add up to the whole. */
export function wireOf(
  call: Call,
  trace: Trace,
  connection: { dialledAt: number; readyAt: number },
  charset: Charset,
): Wire {
  const connecting = Math.max(0, connection.readyAt - Math.max(connection.dialledAt, call.startedAt))
  const slots = slotsOf(trace, charset)
  return {
    sent: Buffer.concat(trace.sent).toString('base64'),
    received: Buffer.concat(trace.received).toString('base64'),
    queueMs: rounded(Math.max(0, call.sentAt - call.startedAt - connecting)),
    connectMs: rounded(connecting),
    replyMs: rounded(performance.now() - call.sentAt),
    ...(slots.length > 0 && { slots }),
  }
}
