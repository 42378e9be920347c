import { setTimeout as sleep } from 'node:timers/promises'
import type { Loss } from '../../protocol/conversation/terms.js'
import { RecentSecrets } from '../../protocol/masking/recent-secrets.js'
import type { Cluster } from '../cluster/cluster.js'
import type { TargetSettings } from '../config/settings.js'
import { type Counters, Endpoint } from '../connections/endpoint.js'
import type { Log } from '../log.js'
import type { MemoryAccount } from '../memory-account.js'
import type { SampleSink } from '../storage/recorder.js'
import { Histories } from '../topics/history.js'
import { FormerNames } from './former-names.js'
import { Target } from './target.js'
import { Unchanged } from './unchanged.js'

const CHANGED: Loss = { reason: 'shutting_down', cause: 'its settings have changed' }
const STOPPING: Loss = { reason: 'shutting_down', cause: 'the gateway is shutting down' }
/** Milliseconds between the first polls of two recordings, and the most that one waits. */
const STAGGER = 1
const LONGEST_STAGGER = 5000
/** A listener that is mute must not make every shutdown take the whole drain. */
const LAST_POLLS = 2000

/** The targets of today's settings, and those of earlier ones that still finish their calls. */
export class Targets {
  byName = new Map<string, Target>()
  readonly counters = new Map<string, Counters>()
  private readonly recentSecrets = new Map<string, RecentSecrets>()
  private readonly retiring = new Set<Target>()
  private readonly formerNames: FormerNames
  private readonly cluster: Cluster
  private readonly memory: MemoryAccount
  private readonly histories: Histories
  private readonly samples: SampleSink
  private readonly log: Log

  constructor(cluster: Cluster, memory: MemoryAccount, samples: SampleSink, log: Log) {
    this.samples = samples
    this.cluster = cluster
    this.formerNames = new FormerNames(cluster)
    this.memory = memory
    this.histories = new Histories(memory)
    this.log = log
  }

  /** A target whose settings are unchanged keeps its connections. Throws, having changed nothing, if one is unusable. */
  apply(all: Record<string, TargetSettings>): void {
    const { formerNames } = this
    const before = this.byName
    const after = new Map<string, Target>()
    const leaving = [...before.values()].filter(({ name }) => !Object.hasOwn(all, name))
    for (const { name, settings, gone } of leaving) formerNames.add(name, settings, gone)
    const unchanged = new Unchanged()
    try {
      for (const [name, given] of Object.entries(all)) {
        const known = before.get(name)
        const settings = unchanged.keep(known?.settings, given)
        after.set(name, known?.settings === settings ? known : this.create(name, settings))
      }
    } catch (error) {
      for (const { name } of leaving) formerNames.delete(name)
      throw error
    }
    this.byName = after
    for (const { name } of leaving) this.recentSecrets.delete(name)
    for (const [name, target] of before) if (after.get(name) !== target) this.retire(target, CHANGED)
    for (const target of after.values()) this.limit(target)
    // Polls keep the phase that they start with, so thousands must not start in one turn.
    let count = 0
    const delay = (every: number): number => (every > 0 ? (count++ * STAGGER) % Math.min(every, LONGEST_STAGGER) : 0)
    for (const [name, target] of after) if (before.get(name) !== target) target.record(this.samples, delay)
  }

  /** Starts no more polls for `record`, and resolves when those under way have their results, or have had their time. */
  async finishRecording(): Promise<void> {
    const finished = Promise.all([...this.byName.values()].map((target) => target.finishRecording()))
    await Promise.race([finished, sleep(LAST_POLLS, undefined, { ref: false })])
  }

  /** Fails every call that is left. Resolves when all sockets are gone, which `force` makes sure of. */
  async close(force: boolean): Promise<void> {
    for (const target of this.byName.values()) this.retire(target, STOPPING)
    for (const target of this.retiring) target.abort(STOPPING, force)
    await Promise.all([...this.retiring].map((target) => target.gone))
  }

  private create(name: string, settings: TargetSettings): Target {
    const { cluster, memory, log } = this
    const counters = this.counters.get(name) ?? { received: 0, sent: 0, strays: 0, dropped: 0 }
    this.counters.set(name, counters)
    const slots = this.formerNames.slotsFor(name, settings)
    const recentSecrets = (): RecentSecrets => {
      const recent = this.recentSecrets.get(name) ?? new RecentSecrets()
      this.recentSecrets.set(name, recent)
      return recent
    }
    const endpoint = new Endpoint(name, settings, { cluster, slots, counters, recentSecrets, memory, log })
    return new Target(endpoint, cluster, this.histories)
  }

  private retire(target: Target, loss: Loss): void {
    this.retiring.add(target)
    target.gone.then(() => this.retiring.delete(target))
    target.retire(loss)
  }

  private limit({ name, settings }: Target): void {
    const formers = this.formerNames.of(settings)
    if (!formers.includes(name)) this.formerNames.delete(name)
    for (const each of [name, ...formers.filter((former) => !this.byName.has(former))]) {
      this.cluster.slots(each).limit = settings.maxConnections
    }
  }
}
