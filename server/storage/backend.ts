// What SQLite and Redis each provide. A backend runs in the storage thread, and fails with a `StorageFault`.
import type { ChangeOutcome, DashboardInfo, Precondition, StoredDashboard } from './types.js'

type Awaitable<Value> = Value | Promise<Value>

/** Whole samples of one series, all from one hour. Hours are counted from 1970. */
export interface Chunk {
  series: string
  hour: number
  bytes: Buffer
}

export interface DashboardBackend {
  list(): Awaitable<DashboardInfo[]>
  get(name: string): Awaitable<StoredDashboard | undefined>
  put(dashboard: StoredDashboard, precondition: Precondition): Awaitable<ChangeOutcome>
  delete(name: string, precondition: Precondition): Awaitable<ChangeOutcome>
  /** From now on, changes by other instances are reported too. */
  follow?(): void
}

export interface StoredSeries {
  series: string
  /** Rising. */
  hours: number[]
}

export interface Survey {
  /** The first and the last hour that have samples. */
  oldest?: number
  newest?: number
  /** What `saveRetention` was last given. */
  retention?: string
}

export interface HistoryBackend {
  /** After a failure the same batch comes again, and none of it may be stored twice. */
  append(batch: number, chunks: Chunk[]): Awaitable<void>
  /** In the order of their hours, and within an hour as they were appended. */
  read(series: string, hours: number[]): AsyncGenerator<Chunk, undefined> | Generator<Chunk, undefined>
  /** Every series with its hours. A series may come more than once, with other hours. */
  list(): AsyncIterable<StoredSeries> | Iterable<StoredSeries>
  survey(): Awaitable<Survey>
  /** The time of the latest sample in the unbroken run of stored hours that has `first` or the next, up to `last`. */
  endOfRun(first: number, last: number): Awaitable<number | undefined>
  saveRetention(text: string): Awaitable<void>
  /** One step of deleting what lies before an hour, or of other upkeep. Says whether more is due. */
  maintain(firstKept: number, present: number): Awaitable<boolean>
}

export interface Backend {
  readonly dashboards: DashboardBackend
  readonly history: HistoryBackend
  /** Shows that this gateway runs, so that nobody restores a backup under it. */
  attend?(): void
  close(): void
}
