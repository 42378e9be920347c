// What the storage thread does on request, on either backend.
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Backend } from './backend.js'
import { query } from './query/index.js'
import { chunksOf, hourOf } from './samples.js'
import type { Batch, Point, Precondition, StoredDashboard } from './types.js'

type QueryArguments = Parameters<typeof query> extends [unknown, ...infer Rest] ? Rest : never

/** In hours: more than can be kept. */
const LONGEST_RUN = 100_000
const NEARBY = 15 * 60_000

export function operationsOn({ dashboards, history, attend }: Backend) {
  let queries: Promise<unknown> = Promise.resolve()
  return {
    attend: async () => attend?.(),
    list: async () => (await dashboards.list()).sort((a, b) => (a.name < b.name ? -1 : 1)),
    get: async (name: string) => dashboards.get(name),
    put: async (dashboard: StoredDashboard, precondition: Precondition) => dashboards.put(dashboard, precondition),
    delete: async (name: string, precondition: Precondition) => dashboards.delete(name, precondition),
    follow: async () => dashboards.follow?.(),
    append: async (batch: Batch) => history.append(batch.number, chunksOf(batch)),
    survey: async () => history.survey(),
    /** Where the stored samples end that a clock showing `time` has landed in. Samples far ahead of it are no such. */
    async endOfStored(time: number): Promise<number | undefined> {
      const hour = hourOf(time)
      const inHour = await history.endOfRun(hour, hour)
      const isCovered = inHour !== undefined && inHour > time
      const end = await history.endOfRun(hour, hour + (isCovered ? LONGEST_RUN : 1))
      return isCovered || (end ?? 0) <= time + NEARBY ? end : inHour
    },
    saveRetention: async (text: string) => history.saveRetention(text),
    maintain: async (firstKept: number, present: number) => history.maintain(firstKept, present),
    /** One at a time, which bounds their memory and how long an append waits for its turn. */
    query(...args: QueryArguments): Promise<Point[]> {
      const result = queries.then(() => nextTurn()).then(() => query(history, ...args))
      queries = result.catch(() => {})
      return result
    },
  }
}

export type Operations = ReturnType<typeof operationsOn>
