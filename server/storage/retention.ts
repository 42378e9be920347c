// The clock by which history expires. To delete cannot be undone, so it trusts a jump of the system clock only after an
// hour of running time, and then catches up at a bounded pace. The time in which no gateway ran is such a jump too.
// It reads no clock itself: `steady` is `performance.now()`.
import type { Survey } from './backend.js'
import { HOUR } from './samples.js'

/** A smaller difference is no jump. */
const TOLERANCE = 120_000
export const PROBATION = HOUR
/** How many hours of history may expire in one hour. */
const FASTEST = 10

/** Milliseconds since 1970, all of which advance with the running time; and milliseconds. */
interface State {
  /** History expires by this time. */
  time: number
  /** The system clock, as far as its jumps have lasted. */
  trusted: number
  /** The system clock since its jump, and for how long it has held. */
  candidate: number
  age: number
}

function parse(text = ''): State | undefined {
  const [time, trusted, candidate, age, ...rest] = text.split(' ').map(Number)
  const state = { time, trusted, candidate, age }
  return rest.length === 0 && Object.values(state).every(Number.isFinite) ? (state as State) : undefined
}

export class Retention {
  readonly #state: State
  #steady: number

  constructor({ newest, retention }: Survey, wall: number, steady: number) {
    const time = newest === undefined ? wall : Math.min(wall, (newest + 1) * HOUR)
    this.#state = parse(retention) ?? { time, trusted: time, candidate: time, age: 0 }
    this.#steady = steady
  }

  /** For `saveRetention`. */
  get text(): string {
    const { time, trusted, candidate, age } = this.#state
    return [time, trusted, candidate, age].map(Math.round).join(' ')
  }

  /** How far the system clock is ahead of the last one that this has seen. */
  jumpTo(wall: number): number {
    return wall - this.#state.candidate
  }

  /** Returns the time by which history expires. */
  advance(wall: number, steady: number): number {
    const state = this.#state
    const elapsed = steady - this.#steady
    this.#steady = steady
    state.trusted += elapsed
    state.candidate += elapsed
    state.age += elapsed
    const isNear = (time: number): boolean => Math.abs(wall - time) <= TOLERANCE
    // A further jump forward waits its turn, so that a gateway which never runs for an hour on end still deletes.
    const holds = isNear(state.candidate) || (wall > state.candidate && state.candidate > state.trusted)
    if (isNear(state.trusted)) Object.assign(state, { trusted: wall, candidate: wall, age: 0 })
    else if (!holds) Object.assign(state, { candidate: wall, age: 0 })
    else if (state.age >= PROBATION) Object.assign(state, { trusted: state.candidate, candidate: wall, age: 0 })
    const reach = state.time + elapsed * FASTEST
    state.time = state.trusted - reach <= TOLERANCE && state.trusted === wall ? wall : Math.min(state.trusted, reach)
    return state.time
  }

  /** Time in which nothing would expire need not be caught up with. `oldest` is the first stored hour. */
  skipTo(oldest: number, keep: number): void {
    const state = this.#state
    state.time = Math.max(state.time, Math.min(state.trusted, oldest * HOUR + keep))
  }
}
