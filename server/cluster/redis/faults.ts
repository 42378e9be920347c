// Why Redis cannot be used, in words that are safe to show, and how often the log says so.
import type { Log } from '../../log.js'

export const UNREACHABLE = 'Redis cannot be reached'
export const SILENT = 'Redis does not answer'

const REFUSALS: [RegExp, string][] = [
  [/WRONGPASS/, "Redis refuses the gateway's credentials (WRONGPASS)"],
  [/NOAUTH|unauthenticated/, "Redis refuses the gateway's credentials (NOAUTH)"],
  [/DB index/, 'Redis has no database with the number that cluster.redis names'],
  [/\bOOM\b/, 'Redis is out of memory (OOM)'],
  [/READONLY|MASTERDOWN/, 'Redis is a replica, not the primary (READONLY)'],
  [/NOREPLICAS/, 'Redis has too few replicas to take writes (NOREPLICAS)'],
  [/MISCONF/, 'Redis takes no writes because it cannot save to disk (MISCONF)'],
  [/max number of clients/, 'Redis has reached its maxclients'],
  [/^(MOVED|CROSSSLOT|CLUSTERDOWN)|cluster mode/, 'Redis runs as Redis Cluster, which is not supported'],
]

/** Redis does not say which command of a script it refused, so the script does. */
export function namingRefusals(lua: string): string {
  return `local function call(command, ...)
  local reply = redis.pcall(command, ...)
  if type(reply) == 'table' and reply.err then error({ err = reply.err .. ' [command ' .. command .. ']' }) end
  return reply
end
${lua.replaceAll('redis.call(', 'call(')}`
}

type RedisError = NodeJS.ErrnoException & { command?: { name: string } }

/** The command that was refused: one within a script, or else the one that was sent. */
function commandOf({ message, command }: RedisError): string {
  const name = /\[command (\w+)\]/.exec(message)?.[1] ?? command?.name
  return name ? `the command ${name.toUpperCase()}` : 'a command'
}

/** Never the error's own text: that may hold the address, or repeat a command with the password in it. */
export function faultOf(error: RedisError): string {
  const { name, message, code } = error
  if (message.startsWith('All sentinels are unreachable')) {
    if (/WRONGPASS|NOAUTH|NOPERM/.test(message)) return "Sentinel refuses the gateway's credentials"
    if (message.includes('No such master')) return 'Sentinel knows no primary by the name that cluster.redis gives'
    return `${UNREACHABLE}: no Sentinel answers`
  }
  if (name === 'ReplyError') {
    const known = REFUSALS.find(([pattern]) => pattern.test(message))
    if (known) return known[1]
    if (/NOPERM|user executing the script|ACL failure/.test(message)) {
      return `Redis denies the gateway's user ${commandOf(error)}, or its key or channel (NOPERM)`
    }
    if (/unknown (redis )?command/i.test(message)) return `Redis does not know ${commandOf(error)}, or has it disabled`
    return `Redis refuses ${commandOf(error)} (${/^[A-Z]+/.exec(message)?.[0]})`
  }
  if (code && /CERT|SSL|TLS|SIGNATURE/.test(code)) return `TLS with Redis fails (${code})`
  return code ? `${UNREACHABLE} (${code})` : UNREACHABLE
}

/** A connection that closes after an error says less than the error did. */
export function clearer(known: string | undefined, fault: string): string {
  return fault === UNREACHABLE ? (known ?? fault) : fault
}

/** Logs each cause of an outage once, however often it is met. */
export class OutageLog {
  private readonly log: Log
  private readonly lease: number
  private readonly causes = new Set<string>()
  private refusedAt = Number.NEGATIVE_INFINITY

  constructor(log: Log, lease: number) {
    this.log = log
    this.lease = lease
  }

  failed(cause: string): void {
    // One broken network shows as a close, a refusal and silence in turn.
    const network = cause.startsWith(UNREACHABLE) || cause === SILENT
    if (!network) this.refusedAt = performance.now()
    if (network ? this.causes.size > 0 : this.causes.has(cause)) return
    this.causes.add(cause)
    this.log.error({ cause }, 'Redis is unavailable')
  }

  /** A Redis at the edge of its memory takes one command and refuses the next, so it must work for a lease first. */
  works(): void {
    if (this.causes.size === 0 || performance.now() - this.refusedAt < this.lease) return
    this.causes.clear()
    this.log.info({}, 'Redis is back')
  }
}
