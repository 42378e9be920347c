import type { Redis } from 'ioredis'
import type { Log } from '../../log.js'

const PERIOD = 60_000

/** Warns of a Redis that deletes keys when it is full. It does so in silence, and nothing can tell afterwards. */
export class EvictionWarning {
  private readonly redis: Redis
  private readonly log: Log
  private policy: string | undefined = 'noeviction'
  private checkedAt = 0

  constructor(redis: Redis, log: Log) {
    this.redis = redis
    this.log = log
  }

  /** The policy can be changed while Redis runs. */
  checkIfDue(): void {
    if (performance.now() - this.checkedAt >= PERIOD) this.check()
  }

  check(): void {
    this.checkedAt = performance.now()
    this.redis.info('memory').then(
      (info) => this.found(/^maxmemory_policy:([\w-]+)/m.exec(info)?.[1]),
      // Any other failure is an outage, which the beat reports.
      ({ message }: Error) => /NOPERM|unknown command/.test(message) && this.found(undefined),
    )
  }

  private found(policy: string | undefined): void {
    if (policy === this.policy) return
    this.policy = policy
    if (policy === 'noeviction') return
    if (policy === undefined) {
      this.log.warn(
        {},
        'Redis does not tell its maxmemory-policy: allow the command INFO, and make sure that it is noeviction',
      )
      return
    }
    const lost = policy.startsWith('volatile')
      ? 'leases, so that maxConnections is passed'
      : 'saved dashboards, history and leases'
    this.log.warn({ policy }, `when Redis is full it will evict ${lost}; set its maxmemory-policy to noeviction`)
  }
}
