// From any number of samples to the points of a chart, in one pass and in memory that depends on the points alone.
import type { Point, SampleValue } from '../types.js'

type Reading = Exclude<SampleValue, null>

/** The last reading of a stretch of time with the extremes of all, and the last moment that had none. */
class Bucket {
  time = -1
  value: Reading = 0
  min: Reading = 0
  max: Reading = 0
  unit: string | undefined = undefined
  gapTime = -1

  add(time: number, value: SampleValue, unit?: string): void {
    if (value === null) {
      this.gapTime = Math.max(this.gapTime, time)
      return
    }
    // Readings in different units have no common extremes, so the bucket stands for those in its last unit.
    if (unit !== this.unit) this.time = -1
    this.unit = unit
    if (this.time < 0 || precedes(value, this.min)) this.min = value
    if (this.time < 0 || precedes(this.max, value)) this.max = value
    if (time < this.time) return
    this.time = time
    this.value = value
  }

  merge(other: Bucket): Bucket {
    if (other.time >= 0)
      for (const value of [other.min, other.max, other.value]) this.add(other.time, value, other.unit)
    this.add(other.gapTime, null)
    return this
  }

  get points(): Point[] {
    const { time, value, min, max, unit, gapTime } = this
    const points = [{ ...pointOf(time, value, unit), min, max }, pointOf(gapTime, null)].filter(
      (point) => point.time >= 0,
    )
    return gapTime <= time ? points.reverse() : points
  }
}

/** Labels are in order too, so that one which held for a moment shows as an extreme. */
function precedes(a: Reading, b: Reading): boolean {
  if (typeof a === 'number' && typeof b === 'number') return a < b
  return typeof a === typeof b ? a < b : typeof a < typeof b
}

function pointOf(time: number, value: SampleValue, unit?: string): Point {
  return { time, value, min: value, max: value, ...(unit !== undefined && value !== null && { unit }) }
}

export interface Range {
  from: number
  to: number
  points: number
}

export class Thinning {
  readonly #range: Range
  readonly #buckets: Bucket[]
  /** Every sample, while they are few enough. */
  #samples: Point[] | undefined = []
  #start = -1
  #width = 1

  constructor(range: Range) {
    this.#range = range
    // An even number, so that pairs of them, with two points each, are still within `points`.
    this.#buckets = Array.from({ length: range.points - (range.points % 2) }, () => new Bucket())
  }

  readonly add = (time: number, value: SampleValue, unit?: string): void => {
    const { from, to, points } = this.#range
    if (time < from || time > to) return
    if (this.#start < 0) {
      // The points are spent on the time that has samples, however much earlier the range begins.
      this.#start = time
      this.#width = (to + 1 - time) / this.#buckets.length
    }
    if (this.#samples && this.#samples.push(pointOf(time, value, unit)) > points) this.#samples = undefined
    const bucket = this.#buckets[Math.max(0, Math.floor((time - this.#start) / this.#width))] as Bucket
    bucket.add(time, value, unit)
  }

  finish(): Point[] {
    if (this.#samples) return this.#samples.sort((a, b) => a.time - b.time)
    const buckets = this.#buckets
    const fine = buckets.flatMap((bucket) => bucket.points)
    if (fine.length <= this.#range.points) return fine
    return buckets.flatMap((bucket, index) => (index % 2 ? [] : bucket.merge(buckets[index + 1] as Bucket).points))
  }
}
