// What one load of the settings has worked out, kept for the next. A result is found again only by all of its inputs,
// so it cannot be stale. Only what the last good load used is kept, so the memo is no larger than one set of settings.
import { bounds } from './bounds.js'
import type { Steps } from './steps.js'

const numbers = new WeakMap<object, number>()
let count = 0

function spellInput(input: unknown): string {
  if (typeof input === 'string') return `${input.length}"${input}`
  if (typeof input !== 'object' || input === null) return String(input)
  if (!numbers.has(input)) numbers.set(input, ++count)
  return `#${numbers.get(input)}`
}

/** A text that is equal for the same objects and the same plain values. */
export const identityOf = (...inputs: unknown[]): string => inputs.map(spellInput).join()

const NO_DATA = new TypeError('This is not plain data')

function spellContent(value: unknown, depth: number): string {
  if (typeof value === 'string') return `${value.length}"${value}`
  if (['function', 'symbol', 'bigint'].includes(typeof value) || depth > bounds.nesting) throw NO_DATA
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value)
  if (Array.isArray(value)) return `[${Array.from(value, (item) => spellContent(item, depth + 1))}]`
  if (Object.getPrototypeOf(value) !== Object.prototype) throw NO_DATA
  return `{${Object.entries(value).map(([key, inner]) => `${key.length}"${key}${spellContent(inner, depth + 1)}`)}}`
}

/**
 * A text that is equal only for equal data in the same order. JSON would not do: it writes NaN as null, and drops
 * what it does not know. Undefined for anything but plain data, such as a list that holds itself.
 */
export function contentOf(value: unknown): string | undefined {
  try {
    return spellContent(value, 0)
  } catch (error) {
    if (error === NO_DATA) return undefined
    throw error
  }
}

export class Memo {
  private kept = new Map<string, unknown>()
  private used = new Map<string, unknown>()

  get size(): number {
    return this.kept.size
  }

  /** Runs one load, which must end before the next begins. If it throws, the memo stays as it was. */
  *load<Result>(steps: Steps<Result>): Steps<Result> {
    try {
      const result = yield* steps
      this.kept = this.used
      return result
    } finally {
      this.used = new Map()
    }
  }

  /**
   * Does `work` unless this load or the last has done it for the same `inputs`. Objects among them count by identity,
   * so they must be such as nobody changes: results of the memo, and never what an embedder has passed in.
   */
  once<Result>(inputs: unknown[], work: () => Result): Result {
    const id = inputs.map(spellInput).join()
    if (!this.used.has(id)) this.used.set(id, this.kept.has(id) ? this.kept.get(id) : work())
    return this.used.get(id) as Result
  }
}
