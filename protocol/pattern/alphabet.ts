import { type Characters, EDGE } from './program.js'

const DIRECT = 0x100

/** Sorts all characters into a few columns: those that a pattern cannot tell apart share one. */
export class Alphabet {
  /** The number of columns. The first is for the end of the text. */
  readonly size: number
  /** The first code point of each run of like characters, and the run's column. */
  private readonly starts: number[]
  private readonly columns: number[]
  private readonly direct: Uint32Array

  constructor(sets: Characters[]) {
    const known = new Map<string, number>()
    this.starts = [...new Set([0, ...sets.flatMap(({ edges }) => edges)])].sort((a, b) => a - b)
    this.columns = this.starts.map((point) => {
      const key = sets.map(({ has }) => Number(has(point))).join('')
      if (!known.has(key)) known.set(key, known.size + 1)
      return known.get(key) as number
    })
    this.size = known.size + 1
    this.direct = Uint32Array.from({ length: DIRECT }, (_, point) => this.search(point))
  }

  columnOf(point: number): number {
    if (point === EDGE) return 0
    return point < DIRECT ? (this.direct[point] as number) : this.search(point)
  }

  /** One character of each column, in their order. */
  samples(): number[] {
    const firstOf = (column: number): number => this.starts[this.columns.indexOf(column)] as number
    return Array.from({ length: this.size }, (_, column) => (column === 0 ? EDGE : firstOf(column)))
  }

  private search(point: number): number {
    let low = 0
    for (let high = this.starts.length - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1
      if ((this.starts[middle] as number) <= point) low = middle
      else high = middle - 1
    }
    return this.columns[low] as number
  }
}
