// A query of history: the series that it needs are read in order, given their gaps, and thinned.
import type { HistoryBackend } from '../backend.js'
import { HOUR, hourOf } from '../samples.js'
import { keyOf, maxSilenceOf, type RecordedValue, type Variant } from '../series.js'
import { DEFAULT_POINTS, type HistoryQuery, type Point } from '../types.js'
import { Gaps, type Meaning } from './gaps.js'
import { readInOrder, type Source } from './in-order.js'
import { firstVariant, type Outage, readNotes } from './notes.js'
import { Thinning } from './thinning.js'

/** Milliseconds since 1970. */
export interface Present {
  now: number
  /** Nothing older is shown. */
  keptFrom: number
  /** Milliseconds. */
  keep: number
}

interface Plan {
  series: (Omit<Source, 'take'> & { meaning: Meaning })[]
  outages: Outage[]
}

/** Another instance has stored a sample within this time of taking it. */
const IN_TRANSIT = 2000

/** Years may lie between `keptFrom` and a clock that has jumped. Only the hours that either would keep are read. */
function hoursBetween(from: number, to: number, { now, keptFrom, keep }: Present): number[] {
  const range = (first: number, last: number): number[] =>
    Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index)
  const edge = Math.min(hourOf(keptFrom + keep) + 1, hourOf(to))
  return [...range(hourOf(from), edge), ...range(Math.max(edge + 1, hourOf(from), hourOf(now - keep) - 1), hourOf(to))]
}

export async function query(
  history: HistoryBackend,
  asked: string | RecordedValue,
  given: HistoryQuery,
  present: Present,
): Promise<Point[]> {
  const { now, keptFrom } = present
  const from = Math.max(given.from ?? 0, keptFrom, 0)
  // The clock of the instance that records may be ahead of this one's.
  const to = Math.min(given.to ?? now, now + HOUR)
  if (from > to) return []
  const { points = DEFAULT_POINTS, maxSilence = Number.POSITIVE_INFINITY } = given
  const { series, outages }: Plan =
    typeof asked === 'string'
      ? { series: [{ series: asked, hours: hoursBetween(from, to, present), meaning: { maxSilence } }], outages: [] }
      : await planFor(history, asked, from, to, present)
  const thinning = new Thinning({ from, to, points })
  const gaps = new Gaps(from, outages, thinning.add)
  const sources = series.map(
    ({ meaning, ...source }): Source => ({
      ...source,
      take: (time, value) => gaps.add(time, value, meaning),
    }),
  )
  await readInOrder(history, sources)
  gaps.finish(Math.min(to, now - IN_TRANSIT))
  return thinning.finish()
}

async function planFor(
  history: HistoryBackend,
  asked: RecordedValue,
  from: number,
  to: number,
  present: Present,
): Promise<Plan> {
  const { now } = present
  // The signs of life on either side of the range tell whether it begins or ends in an outage.
  const end = Math.min(to + HOUR, Math.max(to, now))
  const noted = hoursBetween(Math.max(0, from - HOUR), end, present)
  const { variants, outages } = await readNotes(history, asked, noted, Math.min(end, now - IN_TRANSIT))
  const meaningOf = ({ every, unit }: Variant): Meaning => ({
    maxSilence: every > 0 ? maxSilenceOf(every) : Number.POSITIVE_INFINITY,
    unit: unit === asked.unit ? undefined : unit,
  })
  // Samples from before there were notes most likely had the settings that were noted first.
  const first =
    variants[0] ?? (await firstVariant(history, asked, hoursBetween(end, Math.max(end, now), present))) ?? asked
  const unnoted = {
    series: keyOf(asked),
    hours: hoursBetween(from, to, present),
    meaning: { ...meaningOf(first), guessed: true },
  }
  // Redis can lose a note and go on taking samples, so today's series is always read, and any other an hour further.
  const isToday = ({ every, unit }: Variant): boolean => every === asked.every && unit === asked.unit
  const former = variants.filter((variant) => !isToday(variant))
  const series = [...former, { ...asked, first: 0, last: Number.POSITIVE_INFINITY }].map((variant) => ({
    series: keyOf(asked, variant),
    hours: unnoted.hours.filter((hour) => hour >= variant.first - 1 && hour <= variant.last + 1),
    meaning: meaningOf(variant),
    every: variant.every,
  }))
  return { series: [unnoted, ...series], outages }
}
