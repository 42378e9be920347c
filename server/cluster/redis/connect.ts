import { Redis } from 'ioredis'
import type { ClusterSettings } from '../../config/settings.js'
import { scripts } from './scripts.js'

const LONGEST_RECONNECT = 500

/** A command is sent now or fails now: none is queued for later, and none is sent twice. */
export function connect({ redis, lease }: ClusterSettings): Redis {
  return new Redis(redis, {
    scripts,
    protocol: 2,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    autoResubscribe: false,
    enableReadyCheck: false,
    disableClientInfo: true,
    connectTimeout: Math.max(lease, 2000),
    socketTimeout: Math.max(lease, 2000),
    disconnectTimeout: 0,
    retryStrategy: (attempts) => Math.min(25 * attempts, LONGEST_RECONNECT, lease / 5),
    // After a failover the name leads to the new primary, and this connection to a replica.
    reconnectOnError: ({ message }) => message.includes('READONLY'),
  })
}

/** Only the error's code: its text may hold the address, or repeat a command with the password in it. */
export function faultOf(error: NodeJS.ErrnoException): string {
  const code = error.code ?? (error.name === 'ReplyError' ? /^[A-Z]+/.exec(error.message)?.[0] : undefined)
  if (code === 'WRONGPASS' || code === 'NOAUTH') return `Redis refuses the gateway's credentials (${code})`
  if (error.name === 'ReplyError') return `Redis refuses a command (${code})`
  return code ? `Redis cannot be reached (${code})` : 'Redis cannot be reached'
}
