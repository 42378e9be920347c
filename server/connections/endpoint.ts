import { IdPool } from '../../protocol/conversation/id-pool.js'
import { StrayWatch } from '../../protocol/conversation/stray-watch.js'
import type { Rules, Use } from '../../protocol/conversation/terms.js'
import { Dialect } from '../../protocol/dialect/dialect.js'
import { keepAliveOf } from '../../protocol/dialect/keep-alive.js'
import type { Request } from '../../protocol/dialect/request.js'
import { RecentSecrets } from '../../protocol/masking/recent-secrets.js'
import type { Cluster, Pacer, Slots } from '../cluster/cluster.js'
import type { TargetSettings } from '../config/settings.js'
import { codecFor } from '../encoding.js'
import type { Log } from '../log.js'
import type { MemoryAccount } from '../memory-account.js'
import type { Traffic } from '../transport/memory.js'
import { Dialler } from '../transport/tcp/dial.js'
import { Health } from './health.js'
import type { Pace } from './pace-gate.js'
import { ServiceTimes } from './service-times.js'
import { StrayLog } from './stray-log.js'

/** What is counted for a target's name, through reloads. */
export interface Counters extends Traffic {
  strays: number
  /** Bytes that were no frame, or came while a connection settled. */
  dropped: number
}

/** What a target is given by its gateway. */
export interface Surroundings {
  cluster: Pick<Cluster, 'slots' | 'pacer'>
  slots: Slots
  counters: Counters
  /** Those of the target's name, which the listener may still repeat after a reload. */
  recentSecrets(): RecentSecrets
  memory: MemoryAccount
  log: Log
}

function paceOf(pacer: Pacer, { pace = 0, timeout, replyTimeout }: TargetSettings): Pace {
  return {
    pacer,
    longestStay(request) {
      const patience = request.replyTimeout ?? replyTimeout ?? timeout
      return request.steps.reduce((sum, { wait = 0 }) => sum + patience + Math.max(wait, pace), 0)
    },
  }
}

/** What all connections to one listener share. */
export class Endpoint {
  readonly name: string
  readonly settings: TargetSettings
  readonly dialect: Dialect
  readonly dialler: Dialler
  readonly slots: Slots
  readonly pace: Pace | undefined
  readonly counters: Counters
  readonly memory: MemoryAccount
  readonly health: Health
  readonly strays: StrayLog
  /** Undefined on a target without secrets. */
  readonly recentSecrets: RecentSecrets | undefined
  readonly serviceTimes = new ServiceTimes()
  /** Calls in all queues, and how many of them are polls. */
  readonly waiting = { all: 0, polls: 0 }
  private readonly ids = new IdPool()
  private readonly keepAlive: Request | undefined
  private readonly watch: StrayWatch

  constructor(name: string, settings: TargetSettings, surroundings: Surroundings) {
    const { cluster, slots, counters, memory, log } = surroundings
    this.name = name
    this.settings = settings
    this.dialect = new Dialect(settings, codecFor(settings.encoding), {
      resync: settings.connection === 'feed',
      skipped: (bytes) => {
        counters.dropped += bytes
      },
    })
    this.recentSecrets = this.dialect.secrets && surroundings.recentSecrets()
    this.keepAlive = keepAliveOf(settings, this.dialect.codec, this.dialect)
    this.dialler = new Dialler(settings)
    this.slots = slots
    this.pace = settings.pace === undefined ? undefined : paceOf(cluster.pacer(name, settings.pace), settings)
    this.counters = counters
    this.memory = memory
    this.health = new Health(name, log)
    this.strays = new StrayLog(name, this.dialect, counters, log)
    this.watch = new StrayWatch(settings.request.type !== 'none' && settings.connection !== 'feed')
  }

  /** The rules of a new connection. `shared`: one caller's call follows another's on it. */
  rules(use: Use, shared: boolean, takesFrames: () => boolean): Rules {
    const { connection, pipeline, maxFrame, halfClose, connectTimeout, timeout, replyTimeout, settle } = this.settings
    const { pace = 0, telnet = false, echo = false, keepAlive } = this.settings
    const singleUse = connection === 'per-command'
    // To close it for one caller's impatience would cost others their calls or their events.
    const hasBystanders = shared && (connection === 'feed' || pipeline > 1)
    return {
      use,
      pipeline,
      maxFrame,
      singleUse,
      halfClose,
      connectTimeout,
      replyTimeout: replyTimeout ?? (hasBystanders ? timeout : undefined),
      // A session's client that gets every frame tells for itself what an error answers.
      errorWindow: use === 'frames' && !shared ? 0 : (replyTimeout ?? timeout),
      settle,
      pace,
      // The client of a raw tunnel negotiates for itself.
      telnet: telnet && !(use === 'bytes' && this.settings.raw),
      echo,
      keepAlive: keepAlive && {
        every: keepAlive.every,
        request: this.keepAlive as Request,
        timeout: replyTimeout ?? timeout,
        isFeed: connection === 'feed',
      },
      pushes: this.dialect.speaksUnasked || connection === 'feed' || connection === 'per-client',
      watch: shared && !singleUse && use === 'replies' ? this.watch : undefined,
      ids: this.ids,
      // The listener keeps sessions apart, so one client's secrets must not touch another's replies.
      recentSecrets: this.recentSecrets && connection === 'per-client' ? new RecentSecrets() : this.recentSecrets,
      isSession: !shared,
      takesFrames,
    }
  }
}
