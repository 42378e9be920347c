// One gateway's parts, put together: what routes use, how new settings take effect, and how it all ends.
import { GangwayError } from '../protocol/errors.js'
import type { Cluster } from './cluster/cluster.js'
import { MemoryCluster } from './cluster/memory.js'
import { defaultData, type Settings } from './config/settings.js'
import type { GatewayOptions, Known } from './embedding.js'
import { createLog, type Log } from './log.js'
import { MemoryAccount } from './memory-account.js'
import { audit } from './policy/audit.js'
import { Chain } from './policy/chain.js'
import { identified, needsToken, permitted, shuttingDown, valid, withinRate } from './policy/checks.js'
import { Clients } from './policy/clients.js'
import { Identities, type Identity } from './policy/identity.js'
import { Metrics } from './policy/metrics.js'
import { stepsOf } from './policy/middleware.js'
import { Throttle } from './policy/throttle.js'
import { SlicedJobs } from './slices.js'
import { Storage } from './storage/storage.js'
import { Targets } from './targets/targets.js'
import type { Traffic } from './transport/memory.js'

/** A token, or the embedding app's word. */
export type Credentials = string | Known | undefined

export class Runtime {
  settings!: Settings
  identities!: Identities
  /** Absent while `audit` is off. */
  auditLog: Log | undefined
  draining = false
  readonly options: GatewayOptions
  readonly log: Log
  readonly cluster: Cluster
  readonly storage: Storage
  readonly memory: MemoryAccount
  readonly targets: Targets
  readonly chain: Chain
  readonly clients = new Clients()
  readonly clientTraffic: Traffic = { received: 0, sent: 0 }
  readonly metrics: Metrics
  /** The lists of targets that callers wait for. */
  readonly lists = new SlicedJobs()
  private readonly ownLog: ReturnType<typeof createLog>
  private readonly throttle = new Throttle()
  private readonly embedded: ReturnType<typeof stepsOf>[]
  private closing: Promise<void> | undefined

  static async start(settings: Settings, options: GatewayOptions): Promise<Runtime> {
    const ownLog = createLog(settings.logLevel)
    const cluster = settings.cluster
      ? await (await import('./cluster/redis/index.js')).RedisCluster.start(settings.cluster, options.log ?? ownLog)
      : new MemoryCluster()
    try {
      const runtime = new Runtime(settings, options, cluster, ownLog)
      await runtime.storage.started
      return runtime
    } catch (error) {
      await cluster.close()
      throw error
    }
  }

  private constructor(settings: Settings, options: GatewayOptions, cluster: Cluster, ownLog: Runtime['ownLog']) {
    this.options = options
    this.ownLog = ownLog
    this.log = options.log ?? ownLog
    this.cluster = cluster
    this.storage = new Storage(settings, this.log)
    this.memory = new MemoryAccount(this.log)
    this.targets = new Targets(cluster, this.memory, this.storage.recorder, this.log)
    this.chain = new Chain(this.targets, this.log)
    const { targets, storage, memory, clientTraffic, clients } = this
    this.metrics = new Metrics({ targets, storage, memory, clientTraffic, clientsByRoute: () => clients.byRoute() })
    this.embedded = (options.middleware ?? []).map((middleware) => stepsOf(middleware, this.log))
    this.apply(settings)
  }

  /** The identity that needs no waiting: the open gateway's, or the one that the embedding app gave. */
  recognise(credentials: Credentials): Identity | undefined {
    const { identities } = this
    return typeof credentials === 'object'
      ? identities.identity('app', credentials.name, credentials.role)
      : identities.anonymous
  }

  /** Rejects with a `GangwayError`. A token that was accepted before is checked `again` without being slowed. */
  async authenticate(credentials: Credentials, address: string, again = false): Promise<Identity> {
    const known = this.recognise(credentials)
    if (known) return known
    if (typeof credentials !== 'string') throw needsToken()
    if (!again) this.throttle.admit(address)
    const { identities } = this
    try {
      const identity = await identities.verify(credentials, again)
      return identities === this.identities ? identity : await this.authenticate(credentials, address, true)
    } catch (error) {
      if (!again && error instanceof GangwayError && error.reason === 'unauthenticated') {
        this.log.warn({ from: address, cause: error.message }, 'sign-in refused')
        await this.throttle.failed(address)
      }
      throw this.chain.explain(error)
    }
  }

  /** Why a new client cannot come in, if it cannot. */
  refusal(address: string): GangwayError | undefined {
    return this.draining ? shuttingDown() : this.clients.refusal(address)
  }

  async reload(settings: Settings): Promise<void> {
    if (this.draining) throw shuttingDown()
    this.apply(settings)
    await Promise.all(this.clients.all.list().map((client) => client.review()))
  }

  /** Lets calls finish, and is over within `limits.drain`. */
  close(): Promise<void> {
    this.closing ??= this.drain()
    return this.closing
  }

  private apply(settings: Settings): void {
    const identities = new Identities(settings, this.options.identify !== undefined, this.log, this.identities)
    this.targets.apply(settings.targets)
    this.settings = settings
    this.identities = identities
    this.ownLog.level = settings.logLevel
    this.clients.apply(settings.limits)
    this.storage.keep = (settings.data ?? defaultData).keep
    this.memory.apply(settings.limits.maxMemory)
    const guarded = this.options.middleware?.flatMap(({ targets = [] }) => targets) ?? []
    const unknown = guarded.filter((name) => !this.targets.byName.has(name))
    if (unknown.length > 0) this.log.warn({ targets: unknown }, 'middleware names targets that do not exist')
    const { callsPerSecond } = settings.limits
    const auditLog = this.options.log ?? createLog(settings.logLevel === 'silent' ? 'silent' : 'info')
    this.auditLog = settings.audit ? auditLog : undefined
    const serving = (): void => {
      if (this.draining) throw shuttingDown()
    }
    this.chain.before = [
      identified,
      serving,
      ...(callsPerSecond > 0 ? [withinRate(this.cluster, callsPerSecond)] : []),
      permitted,
      valid,
      ...this.embedded.map(({ before }) => before),
    ]
    this.chain.after = [
      ...this.embedded.map(({ after }) => after).reverse(),
      ...(settings.audit ? [audit(auditLog)] : []),
      this.metrics.count,
    ]
  }

  private async drain(): Promise<void> {
    this.draining = true
    const { drain } = this.settings.limits
    // The end of the time is kept for telling those whose calls were cut off, and for leaving the cluster.
    const margin = Math.min(drain / 10, 500)
    const began = performance.now()
    const until = (work: Promise<unknown>, margins: number): Promise<unknown> =>
      new Promise((resolve) => {
        const timer = setTimeout(resolve, Math.max(0, began + drain - margins * margin - performance.now()))
        work.then(resolve).finally(() => clearTimeout(timer))
      })
    const left = this.clients.drain()
    await until(left, 3)
    if (this.cluster.finishForwarded) await until(this.cluster.finishForwarded(), 3)
    await until(this.targets.finishRecording(), 3)
    await until(Promise.all([left, this.targets.close(false)]), 2)
    for (const client of this.clients.all.list()) client.terminate()
    await this.targets.close(true)
    await Promise.all([this.cluster.close(), this.storage.close(began + drain - margin - performance.now())])
  }
}
