// The samples of several series, as one sequence in the order of their times.
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Chunk, HistoryBackend } from '../backend.js'
import { isInOrder, readSamples } from '../samples.js'
import type { SampleValue } from '../types.js'

export interface Source {
  series: string
  /** Rising. */
  hours: number[]
  /** The period of a series that is polled. Where two runs of its polls claim one stretch of time, the later counts. */
  every?: number
  take(time: number, value: SampleValue): void
}

interface Part {
  source: Source
  chunk: Chunk
}

interface Sample {
  source: Source
  time: number
  value: SampleValue
}

/** A long query lets appends through this often. */
const TIME_SLICE = 20
/** Instances that store one series, as at a change of leader, are out of order by less than this. */
const USUAL_DISORDER = 60_000

export async function readInOrder(history: HistoryBackend, sources: Source[]): Promise<void> {
  let pausedAt = performance.now()
  for await (const parts of byHour(history, sources)) {
    if (isInOrder(parts.map(({ chunk }) => chunk))) {
      for (const { source, chunk } of parts) readSamples(chunk, source.take)
    } else {
      const samples = sources.flatMap((source) => {
        const own = samplesOf(parts.filter((part) => part.source === source))
        return source.every ? withoutReplaced(own, source.every) : own
      })
      for (const { source, time, value } of samples.sort((a, b) => a.time - b.time)) source.take(time, value)
    }
    if (performance.now() - pausedAt < TIME_SLICE) continue
    await nextTurn()
    pausedAt = performance.now()
  }
}

async function* byHour(history: HistoryBackend, sources: Source[]): AsyncGenerator<Part[]> {
  const cursors = await Promise.all(
    sources.map(async (source) => {
      const chunks = history.read(source.series, source.hours)
      return { source, chunks, chunk: (await chunks.next()).value }
    }),
  )
  for (;;) {
    const hour = Math.min(...cursors.map(({ chunk }) => chunk?.hour ?? Number.POSITIVE_INFINITY))
    if (hour === Number.POSITIVE_INFINITY) return
    const parts: Part[] = []
    for (const cursor of cursors) {
      for (; cursor.chunk?.hour === hour; cursor.chunk = (await cursor.chunks.next()).value) {
        parts.push({ source: cursor.source, chunk: cursor.chunk })
      }
    }
    yield parts
  }
}

function samplesOf(parts: Part[]): Sample[] {
  const samples: Sample[] = []
  for (const { source, chunk } of parts) readSamples(chunk, (time, value) => samples.push({ source, time, value }))
  return samples
}

/**
 * Real time may reach samples that were stored while the clock was far ahead. `samples` are in the order in which they
 * were stored. A run has no poll missing, so it replaces only what it has a sample of its own for.
 */
function withoutReplaced(samples: Sample[], every: number): Sample[] {
  const timeAt = (index: number): number => (samples[index] as Sample).time
  const follows = (step: number): boolean => step > -USUAL_DISORDER && step <= 1.5 * every
  let kept: Sample[] = []
  let latest = 0
  for (let start = 0, end = 1; start < samples.length; start = end++) {
    while (end < samples.length && follows(timeAt(end) - timeAt(end - 1))) end++
    const [from, to] = [timeAt(start), timeAt(end - 1)]
    if (latest > from + USUAL_DISORDER) kept = kept.filter(({ time }) => time < from || time > to)
    latest = Math.max(latest, to)
    for (let index = start; index < end; index++) kept.push(samples[index] as Sample)
  }
  return kept
}
