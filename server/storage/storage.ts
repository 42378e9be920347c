// Dashboards and history, in SQLite or in Redis. Until one of them is used there is no thread, no file and no key.
import { randomBytes } from 'node:crypto'
import { access } from 'node:fs/promises'
import { isAbsolute, join, relative, resolve, sep } from 'node:path'
import { GangwayError } from '../../protocol/errors.js'
import { defaultData, type Settings } from '../config/settings.js'
import type { Log } from '../log.js'
import { LogLimit } from '../log-limit.js'
import type { Operations } from './operations.js'
import { Recorder } from './recorder.js'
import { SampleQueue } from './sample-queue.js'
import type { RecordedValue } from './series.js'
import { StorageThread } from './thread.js'
import {
  type ChangeOutcome,
  type DashboardChange,
  type DashboardInfo,
  type HistoryQuery,
  LOCK_FILE,
  MOST_POINTS,
  type Part,
  type Point,
  type Precondition,
  type SampleValue,
  StorageFault,
  type StoredDashboard,
} from './types.js'
import { Upkeep } from './upkeep.js'

const MOST_REQUESTS = 256
const FOLLOW_AGAIN = 1500
const LOG_PERIOD = 60_000

/** A method that fails rejects with a `GangwayError`, which is `sent` if a change may have been made all the same. */
export class Storage {
  /** Milliseconds. It follows a reload. */
  keep: number
  readonly samples: SampleQueue
  /** Resolves once a restore would see that this gateway runs. */
  readonly started: Promise<void>
  /** Takes what recordings read. */
  readonly recorder: Recorder
  /** Whether the latest write failed, or else the latest read. */
  readonly failing: Record<Part, false | 'read' | 'write'> = { dashboards: false, history: false }
  /** Absent with Redis. */
  readonly #folder: string | undefined
  readonly #exposed: boolean
  readonly #log: Log
  readonly #logLimit = new LogLimit(LOG_PERIOD, 16)
  readonly #thread: StorageThread
  readonly #listeners = new Set<(change: DashboardChange) => void>()
  #requests = 0
  readonly #upkeep: Upkeep

  constructor({ data = defaultData, cluster, listen }: Pick<Settings, 'data' | 'cluster' | 'listen'>, log: Log) {
    this.keep = data.keep
    const folder = resolve(data.path)
    this.#folder = cluster ? undefined : folder
    this.#exposed = !cluster && listen.static !== undefined && isServed(folder, listen.static)
    this.#log = log
    this.#upkeep = new Upkeep(
      (name, ...args) => this.#request('history', 'read', name, ...args),
      () => this.keep,
      log,
    )
    this.samples = new SampleQueue(async (batch) => {
      await this.#upkeep.beforeWriting()
      await this.#request('history', 'write', 'append', batch)
    }, log)
    const endOfStored = (time: number): Promise<number | undefined> => {
      // A full disk can stop even this, and only upkeep can end that.
      this.#upkeep.start()
      return this.#request('history', 'read', 'endOfStored', time)
    }
    this.recorder = new Recorder(this.samples, endOfStored, log)
    this.#thread = new StorageThread(cluster ? { cluster } : { folder }, {
      changed: (change) => {
        for (const listener of [...this.#listeners]) listener(change)
      },
      notify: (message, fields) => log.warn({ ...fields, path: folder }, message),
      crashed: (error) => {
        const cause = error?.message ?? 'it exited'
        if (this.#logLimit.admit(cause) !== undefined) log.error({ cause }, 'the storage thread has stopped')
        setTimeout(() => this.#follow(), FOLLOW_AGAIN).unref()
      },
    })
    // A full Redis grants no leases, so nothing would be polled, and nothing else would start the upkeep that frees it.
    if (cluster) this.#upkeep.startUnasked()
    this.started = cluster ? Promise.resolve() : this.#attend(folder)
  }

  /** In the order of their names. */
  async listDashboards(): Promise<DashboardInfo[]> {
    return (await this.#isUnused()) ? [] : this.#admit(() => this.#request('dashboards', 'read', 'list'))
  }

  async getDashboard(name: string): Promise<StoredDashboard | undefined> {
    return (await this.#isUnused()) ? undefined : this.#admit(() => this.#request('dashboards', 'read', 'get', name))
  }

  /** When this resolves, the dashboard is on the disk, or Redis has it. */
  async putDashboard(
    { name, text, savedBy }: Pick<StoredDashboard, 'name' | 'text' | 'savedBy'>,
    precondition: Precondition,
  ): Promise<DashboardInfo | Exclude<ChangeOutcome, 'done'>> {
    if (precondition !== 'absent' && (await this.#isUnused())) return 'missing'
    const info = { name, version: randomBytes(9).toString('hex'), savedAt: Date.now(), savedBy }
    const outcome = await this.#admit(() =>
      this.#request('dashboards', 'write', 'put', { ...info, text }, precondition),
    )
    return outcome === 'done' ? info : outcome
  }

  async deleteDashboard(name: string, precondition: Exclude<Precondition, 'absent'>): Promise<ChangeOutcome> {
    if (await this.#isUnused()) return 'missing'
    return this.#admit(() => this.#request('dashboards', 'write', 'delete', name, precondition))
  }

  /** Tells of changes made through any instance. Returns how to stop. */
  onDashboardChange(listener: (change: DashboardChange) => void): () => void {
    if (this.#listeners.add(listener).size === 1) this.#follow()
    return () => void this.#listeners.delete(listener)
  }

  /** Never waits and never throws. What cannot be kept is counted in `samples.dropped`, and logged. */
  append(series: string, time: number, value: SampleValue): void {
    this.samples.push(series, time, value)
  }

  /** Of a recorded value, or of a series by its key. Oldest first, and with all that this instance has appended so far. */
  async query(asked: RecordedValue | string, query: HistoryQuery = {}): Promise<Point[]> {
    checkQuery(query)
    return this.#admit(async () => {
      await this.recorder.settle()
      await this.samples.flush()
      if (await this.#isUnused()) return []
      const now = Math.max(this.recorder.now(), Date.now())
      const keptFrom = Math.min(await this.#upkeep.time(), now) - this.keep
      return this.#request('history', 'read', 'query', asked, query, { now, keptFrom, keep: this.keep })
    })
  }

  /** Deletes what is older than `keep` and packs what is new, in steps between which other requests are served. */
  maintain(): Promise<void> {
    return this.#upkeep.run()
  }

  /** Stores the samples that wait, unless that takes longer than `patience`. */
  async close(patience: number): Promise<void> {
    this.#upkeep.stop()
    let timer: NodeJS.Timeout | undefined
    const timeUp = new Promise((resolve) => {
      timer = setTimeout(resolve, patience)
    })
    await Promise.race([this.recorder.settle(), timeUp])
    this.recorder.close()
    await Promise.race([this.samples.flush(), timeUp])
    this.samples.close()
    await Promise.race([this.#thread.close(), timeUp])
    clearTimeout(timer)
  }

  /** Only a folder that a gateway has used holds anything to restore over, and only such a one is worth a thread. */
  async #attend(folder: string): Promise<void> {
    try {
      await access(join(folder, LOCK_FILE))
      await this.#thread.request('attend')
    } catch {
      // Whatever is wrong with the folder is reported when storage is used.
    }
  }

  #follow(): void {
    if (this.#folder === undefined && this.#listeners.size > 0) this.#thread.request('follow').catch(() => {})
  }

  /** Every console asks for the dashboards, and that alone must not cost a thread. */
  async #isUnused(): Promise<boolean> {
    if (this.#folder === undefined || this.#thread.running) return false
    return access(this.#folder).then(
      () => false,
      ({ code }: NodeJS.ErrnoException) => code === 'ENOENT',
    )
  }

  async #admit<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#requests >= MOST_REQUESTS) throw new GangwayError('busy', `${MOST_REQUESTS} requests wait for storage`)
    this.#requests++
    return work().finally(() => this.#requests--)
  }

  async #request<Name extends keyof Operations>(
    part: Part,
    kind: 'read' | 'write',
    name: Name,
    ...args: Parameters<Operations[Name]>
  ): Promise<Awaited<ReturnType<Operations[Name]>>> {
    try {
      if (this.#exposed) throw new StorageFault('data.path lies within listen.static, where anyone could download it')
      const result = await this.#thread.request(name, ...args)
      // A full disk can still be read.
      if (this.failing[part] === kind || (this.failing[part] && kind === 'write')) {
        this.failing[part] = false
        if (this.#logLimit.admit(part) !== undefined) this.#log.info({ part }, 'storage works again')
      }
      return result
    } catch (error) {
      const { message: cause, uncertain } = error as StorageFault
      if (this.failing[part] !== 'write') this.failing[part] = kind
      if (!this.#thread.closed && this.#logLimit.admit(`${part} ${cause}`) !== undefined) {
        this.#log.error({ part, cause, path: this.#folder }, 'storage has failed')
      }
      throw new GangwayError('busy', `Storage has failed: ${cause}`, kind === 'write' && uncertain === true)
    }
  }
}

/** The server of static files passes over every name that starts with a dot, which covers `..` too. */
function isServed(folder: string, root: string): boolean {
  const path = relative(root, folder)
  return !isAbsolute(path) && !path.split(sep).some((name) => name.startsWith('.'))
}

function checkQuery({ from, to, points = 2, maxSilence = 1 }: HistoryQuery): void {
  const refuse = (message: string): never => {
    throw new GangwayError('invalid_command', message)
  }
  if (![from ?? 0, to ?? 0].every(Number.isFinite)) refuse('from and to must be milliseconds since 1970')
  if (from !== undefined && to !== undefined && from > to) refuse('from must not be later than to')
  if (!Number.isInteger(points) || points < 2 || points > MOST_POINTS) refuse(`points must be from 2 to ${MOST_POINTS}`)
  if (!(maxSilence > 0)) refuse('maxSilence must be a positive number of milliseconds')
}
