// Questions to the gateway's history.
import type { Level, Point, RecordedInfo, Value } from '../../../../protocol/messages.js'
import type { Client } from '../../../client/index.js'

/** Asks for one recorded value. Times are the gateway's. */
export type Past = (range: { from?: number; to?: number; points: number }) => Promise<Point[]>

const RECENT = 3_600_000
const POINTS = 500
/** Each round narrows the search some 250 times. */
const MOST_ROUNDS = 5
/** A request gives 5000 points at most, and is thinned beyond that. */
const POINTS_IN_PART = 5000
const MOST_PARTS = 40

export function pastOf(client: Client, target: string, recorded: RecordedInfo, value: string): Past {
  const asked = 'event' in recorded ? { event: recorded.event } : { command: recorded.command, values: recorded.values }
  return async (range) => (await client.history({ target, ...asked, value, ...range })).points
}

export interface Start {
  since: number
  /** False if it may have begun earlier: in a gap, or before the first sample. */
  exact: boolean
}

/** When the level that held at `to` began to hold without a break. */
export async function startOf(
  past: Past,
  to: number,
  level: Level,
  levelFor: (value: Value) => Level | undefined,
): Promise<Start> {
  // Between two extremes there may be anything, unless both are numbers on the same side of what is well.
  const holds = ({ min, max, unit }: Point) => {
    // Today's limits say nothing of a sample in another unit.
    if (unit !== undefined || levelFor(min) !== level || levelFor(max) !== level) return false
    if (typeof min !== 'number' || typeof max !== 'number') return min === max
    return Array.from({ length: 32 }, (_, step) => min + ((max - min) * step) / 32).every(
      (at) => levelFor(at) === level,
    )
  }
  const start = { since: to, exact: false }
  let range: { from?: number; to: number } = { from: to - RECENT, to }
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const points = await past({ ...range, points: POINTS })
    const index = points.findLastIndex((point) => !holds(point))
    const [before, last, first] = [points[index - 1], points[index], points[index + 1]]
    start.since = Math.min(start.since, first?.time ?? to)
    start.exact = last !== undefined && last.value !== null && last.unit === undefined && levelFor(last.value) !== level
    if (!last && round > 0 && (range.from !== undefined || !first || first.time === range.to)) break
    // A point has the time of the last sample that it stands for.
    const next = last
      ? { from: before?.time ?? range.from, to: first?.time ?? range.to }
      : { from: undefined, to: first?.time ?? range.to }
    if (next.from === range.from && next.to === range.to) break
    range = next
  }
  return start
}

/** Every sample of a stretch of time, up to 100,000. `every` is the recording's period. */
export async function allOf(past: Past, from: number, to: number, every = 1000): Promise<Point[]> {
  const parts = Math.min(Math.ceil((to - from + 1) / (every * (POINTS_IN_PART / 2))), MOST_PARTS)
  const edge = (part: number) => from + Math.round(((to - from + 1) * part) / parts)
  const points: Point[] = []
  for (let part = 0; part < parts; part++) {
    points.push(...(await past({ from: edge(part), to: edge(part + 1) - 1, points: POINTS_IN_PART })))
  }
  return points
}
