// What a recording's notes say of one value: which series hold its samples, and when nobody listened for its event.
import type { HistoryBackend } from '../backend.js'
import { hourOf, readSamples } from '../samples.js'
import { BEGIN, HEARTBEAT_PERIOD, maxSilenceOf, type RecordedValue, type Variant, variantIn } from '../series.js'
import type { SampleValue } from '../types.js'
import { readInOrder } from './in-order.js'

/** From the last sign of life to the next. Either may be infinite. */
export interface Outage {
  from: number
  to: number
}

export interface Notes {
  /** In the order of their first use, each with the first and the last hour in which it was noted. */
  variants: (Variant & { first: number; last: number })[]
  /** In order. */
  outages: Outage[]
}

/** Between two signs of life. */
export const LONGEST_PAUSE = maxSilenceOf(HEARTBEAT_PERIOD)

/** Notes are known to be complete until the time `settled`. */
export async function readNotes(
  history: HistoryBackend,
  { recording, value }: RecordedValue,
  hours: number[],
  settled: number,
): Promise<Notes> {
  const variants = new Map<string, Notes['variants'][number]>()
  const outages: Outage[] = []
  let aliveAt: number | undefined
  const take = (time: number, note: SampleValue): void => {
    if (typeof note === 'string') {
      const given = variantIn(note, value)
      if (!given) return
      variants.set(note, { ...given, first: variants.get(note)?.first ?? hourOf(time), last: hourOf(time) })
      return
    }
    if (note === BEGIN || time - (aliveAt ?? time) > LONGEST_PAUSE) {
      outages.push({ from: aliveAt ?? Number.NEGATIVE_INFINITY, to: time })
    }
    aliveAt = time
  }
  await readInOrder(history, [{ series: recording, hours, take }])
  if (aliveAt !== undefined && settled - aliveAt > LONGEST_PAUSE) {
    outages.push({ from: aliveAt, to: Number.POSITIVE_INFINITY })
  }
  return { variants: [...variants.values()], outages }
}

/** The variant that the value was first noted with in these hours. */
export async function firstVariant(
  history: HistoryBackend,
  { recording, value }: RecordedValue,
  hours: number[],
): Promise<Variant | undefined> {
  let first: Variant | undefined
  for await (const chunk of history.read(recording, hours)) {
    readSamples(chunk, (_time, note) => {
      if (typeof note === 'string') first ??= variantIn(note, value)
    })
    if (first) break
  }
  return first
}
