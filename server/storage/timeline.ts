// The times that samples are stored with. They follow the system clock, but believe a jump of it only once that has
// lasted, and follow the stored samples that it has stepped back into. It reads no clock itself: `steady` is `performance.now()`.
import type { Log } from '../log.js'
import { HOUR } from './samples.js'

/** A smaller change of the system clock is followed at once. */
const LEAST_JUMP = 2000
/** A jump that is not undone within this time is believed. */
export const SETTLING = 60_000
/** While the clock is behind stored samples, time passes this many times slower for new ones. */
const SLOWER = 10

const seconds = (milliseconds: number): number => Math.round(milliseconds / 1000)

export class Timeline {
  readonly #log: Log
  /** The system clock less the steady one, as far as it is believed. */
  #offset: number
  /** The same as it was last read, and since when it has differed from what is believed. */
  #jump: { offset: number; since: number } | undefined
  /** What was believed before the last long jump forward. */
  #former: number | undefined
  /** The last time given, or the end of the stored samples that the clock has landed in. */
  #floor = { time: 0, steady: 0 }
  #isPlaced = false

  constructor(wall: number, steady: number, log: Log) {
    this.#offset = wall - steady
    this.#log = log
  }

  /** False at the start and after a jump back, until `place` has said where the stored samples end. */
  get isPlaced(): boolean {
    return this.#isPlaced
  }

  /** Whether samples must wait for their times. After a short jump back they need not: they will follow the last one. */
  get isInDoubt(): boolean {
    const by = this.#jump ? this.#jump.offset - this.#offset : 0
    return !this.#isPlaced || by > 0 || by < -HOUR || this.#isReturn(this.#offset + by)
  }

  get isJumping(): boolean {
    return this.#jump !== undefined
  }

  observe(wall: number, steady: number): void {
    const offset = wall - steady
    const jump = this.#jump
    if (Math.abs(offset - this.#offset) < LEAST_JUMP) {
      if (jump)
        this.#log.warn(
          { lastedSeconds: seconds(steady - jump.since) },
          'the clock is back, and history ignores its jump',
        )
      this.#jump = undefined
      this.#offset = offset
    } else if (!jump || Math.abs(offset - jump.offset) >= LEAST_JUMP) {
      // A clock that keeps jumping must not hold samples back for ever.
      this.#jump = { offset, since: jump?.since ?? steady }
      if (!jump) this.#log.warn({ bySeconds: seconds(offset - this.#offset) }, 'the clock has jumped')
    }
    if (this.#jump && steady - this.#jump.since >= SETTLING) this.#believe(offset)
  }

  /** The believed time, which may lie before stored samples. */
  believed(steady: number): number {
    return steady + this.#offset
  }

  /**
   * `end` is where the stored samples end that the believed time lies in, as they are at `steady`. The first sample
   * that waits for its time was read at `since`.
   */
  place(end: number | undefined, steady: number, since: number): void {
    this.#isPlaced = true
    const behind = (end ?? 0) - this.believed(steady)
    // Samples that are not in the future may be another instance's, from while this one waited.
    this.#floor = { time: behind > 0 ? (end ?? 0) : Math.min(this.#floor.time, end ?? 0), steady: since }
    if (behind < LEAST_JUMP) return
    this.#log.warn(
      { bySeconds: seconds(behind) },
      'the clock is behind stored history, so new samples get later times than it shows, until it has caught up',
    )
  }

  now(steady: number): number {
    const { time, steady: then } = this.#floor
    return Math.max(this.believed(steady), time + Math.max(0, steady - then) / SLOWER)
  }

  /** The time to store a sample with. It is never before the last one. */
  stamp(steady: number): number {
    const time = this.now(steady)
    this.#floor = { time, steady }
    return Math.floor(time)
  }

  #isReturn(offset: number): boolean {
    return this.#former !== undefined && Math.abs(offset - this.#former) < LEAST_JUMP
  }

  #believe(offset: number): void {
    const by = offset - this.#offset
    const isReturn = this.#isReturn(offset)
    this.#log.warn({ bySeconds: seconds(by) }, 'the jump of the clock has lasted, and history follows it')
    this.#former = by > 2 * SETTLING ? this.#offset : undefined
    this.#offset = offset
    this.#jump = undefined
    // The clock was wrong for a while, and nothing is stored for the time that it skipped.
    if (isReturn) this.#floor = { time: 0, steady: 0 }
    else if (by < 0) this.#isPlaced = false
  }
}
