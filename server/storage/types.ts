// What the gateway keeps: shared dashboards, and the history of recorded values.
import type { Point, SampleValue } from '../../protocol/messages.js'

export type { Point, SampleValue }

/** Of the files and of the Redis keys. A gateway leaves a newer one alone. */
export const FORMAT = 1
/** In the data folder. The one gateway that reads and writes the folder holds it. */
export const LOCK_FILE = 'gangway.lock'
export const MOST_DASHBOARDS = 500
/** In UTF-16 code units. */
export const LONGEST_LABEL = 256
export const LONGEST_SERIES_KEY = 2048
export const DEFAULT_POINTS = 1000
export const MOST_POINTS = 5000

export type Part = 'dashboards' | 'history'

export interface DashboardInfo {
  name: string
  /** Never the same twice, even for a dashboard that was deleted and made again. */
  version: string
  /** Milliseconds since 1970. */
  savedAt: number
  savedBy: string
}

export interface StoredDashboard extends DashboardInfo {
  text: string
}

/** What must be stored under a name for a change to go ahead: nothing, something, or one of these versions. */
export type Precondition = 'absent' | 'present' | string[]

/** `full`: there are `MOST_DASHBOARDS` already. */
export type ChangeOutcome = 'done' | 'missing' | 'conflict' | 'full'

/** A version of null is a deletion. `gap`: changes may have been missed. */
export type DashboardChange = { name: string; version: string | null } | 'gap'

/** Tells the administrator of something that storage has done by itself. */
export type Notify = (message: string, fields: object) => void

export interface HistoryQuery {
  /** Milliseconds since 1970, both included. By default, all that is kept until now. */
  from?: number
  to?: number
  /** The most points to give, from 2 to `MOST_POINTS`. */
  points?: number
  /** For a series that is asked for by its key: a longer time than this without a sample is a gap. */
  maxSilence?: number
}

/** Samples in columns, which cross to another thread much faster than objects do. */
export interface Batch {
  /** Rises with each batch. One that is sent again has the same number. */
  number: number
  series: string[]
  times: number[]
  values: SampleValue[]
}

/** Storage cannot do what was asked. The message is for callers, so it names no path and no address. */
export class StorageFault extends Error {
  /** A change may have been made all the same. */
  readonly uncertain: boolean

  constructor(message: string, uncertain = false) {
    super(message)
    this.uncertain = uncertain
  }
}

/** One stored record cannot be read. Others may be sound. */
export class DamagedRecord extends StorageFault {}
