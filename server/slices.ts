// Work that grows with the settings, done in slices so that calls are served in between.
import { setImmediate as nextTurn } from 'node:timers/promises'

/** How many characters of text are made in one turn of the event loop. That takes a few milliseconds. */
const SLICE = 128 << 10
/** A short piece may have been much work, as a reference to a large schema is. */
const MOST_PIECES = 256

/** Runs one job at a time, so that what a job needs while it runs is there only once, however many wait. */
export class SlicedJobs {
  private last: Promise<unknown> = Promise.resolve()
  private spent = 0

  run<Result>(job: () => Promise<Result>): Promise<Result> {
    const result = this.last.then(job)
    // The queue must not keep a result.
    this.last = result.then(
      () => {},
      () => {},
    )
    return result
  }

  /** A job awaits this behind each piece of its work. The count goes on from job to job, so many small ones yield too. */
  async spend(characters: number): Promise<void> {
    this.spent += characters
    if (this.spent < SLICE) return
    this.spent = 0
    await nextTurn()
  }
}

/** The pieces, joined into slices. */
export function* slicesOf(pieces: Iterable<string>): Generator<string> {
  let text = ''
  let count = 0
  for (const piece of pieces) {
    text += piece
    if (text.length < SLICE && ++count < MOST_PIECES) continue
    yield text
    text = ''
    count = 0
  }
  if (text) yield text
}
