// What a chart draws: recorded samples, and behind them those that this page has seen. Times are the gateway's.
import type { Label, Point } from '../../../../protocol/messages.js'
import { clock } from '../clock.js'
import { type Period, RANGES } from '../place.js'
import type { Observation } from './observation.js'
import { allOf } from './past.js'

const USUAL_RANGE = '15m'
/** The time axis spans at least this, so that the first few points do not fill it. */
const LEAST_SPAN = 30_000

export const seenBy = ({ signal }: Observation): Point[] =>
  signal?.trace.points.map((point) => ({ ...point, time: point.time + clock.ahead })) ?? []

/** With no range chosen and nothing recorded, it is what this page has seen. */
export function spanOf({ range, from, to }: Period, observations: Observation[]): [from: number, to: number] {
  if (from !== undefined && to !== undefined) return [from, to]
  const now = clock.now()
  const chosen = range ?? (observations.some(({ signal }) => signal?.past) ? USUAL_RANGE : undefined)
  if (chosen) return [now - (RANGES[chosen]?.[1] as number), now]
  const firsts = observations.map(({ signal }) => (signal?.trace.points[0]?.time ?? Date.now()) + clock.ahead)
  return [Math.min(now - LEAST_SPAN, ...firsts), now]
}

/** With no range chosen, the time before the first sample is left out. */
export function fitted([from, to]: [number, number], period: Period, series: Point[][]): [from: number, to: number] {
  if (period.range !== undefined || period.from !== undefined) return [from, to]
  const firsts = series.flatMap((points) => points.find(({ value }) => value !== null)?.time ?? [])
  return [Math.max(from, Math.min(to - LEAST_SPAN, ...firsts)), to]
}

export function joined(recorded: Point[], seen: Point[]): Point[] {
  const past = recorded.slice(0, recorded.findLastIndex(({ value }) => value !== null) + 1)
  const last = past.at(-1)?.time ?? Number.NEGATIVE_INFINITY
  const later = seen.filter(({ time }) => time > last)
  // A gap at the end of history stays one, until this page's own first sample.
  const gap = recorded.slice(past.length).find(({ time }) => time < (later[0]?.time ?? Number.POSITIVE_INFINITY))
  return [...past, ...(gap ? [gap] : []), ...later]
}

/** One line for each unit that the points have, today's first. Each has a gap where a sample is in another unit. */
export function byUnit(points: Point[], today: string): { unit: string; points: Point[] }[] {
  const former = new Set(points.flatMap(({ unit }) => unit ?? []))
  if (former.size === 0) return [{ unit: today, points }]
  return [undefined, ...former].map((unit) => ({
    unit: unit ?? today,
    points: points.map((point) =>
      point.unit === unit ? point : { time: point.time, value: null, min: null, max: null },
    ),
  }))
}

/** As times in seconds and heights. A thinned point is a stroke from its least to its greatest, so no spike is lost. */
export function strokesOf(points: Point[], heightOf: (value: Label) => number): [number[], (number | null)[]] {
  const [times, heights]: [number[], (number | null)[]] = [[], []]
  const add = (time: number, value: Label | null) => {
    times.push(Math.max(time / 1000, (times.at(-1) ?? 0) + 0.0001))
    heights.push(value === null ? null : heightOf(value))
  }
  for (const { time, value, min, max } of points) {
    if (min !== max) for (const extreme of [min, max]) add(time, extreme)
    add(time, value)
  }
  return [times, heights]
}

/** Every sample of a period, for a file. */
export async function rowsOf(observations: Observation[], period: Period): Promise<(Label | null | undefined)[][]> {
  const [from, to] = spanOf(period, observations)
  const all = observations.map(async (observation) => {
    const { signal, source, label, unit, simulated, reading } = observation
    const points = signal?.past
      ? await allOf(signal.past, Math.floor(from), Math.ceil(to), reading?.every)
      : seenBy(observation)
    return points
      .filter(({ time }) => time >= from && time <= to)
      .map(({ time, value, min, max, unit: recordedUnit }) => [
        new Date(time).toISOString(),
        source.target,
        label,
        value,
        min,
        max,
        recordedUnit ?? unit,
        simulated,
      ])
  })
  return (await Promise.all(all)).flat()
}
