// A load of the settings is a generator that pauses behind each target, so that a reload can let calls through.
import { setImmediate as nextTurn } from 'node:timers/promises'

export type Steps<Result> = Generator<void, Result>

/** Milliseconds of a reload between two turns of the event loop. */
const SLICE = 10

export function atOnce<Result>(steps: Steps<Result>): Result {
  let step = steps.next()
  while (!step.done) step = steps.next()
  return step.value
}

export async function inSlices<Result>(steps: Steps<Result>): Promise<Result> {
  let until = performance.now() + SLICE
  let step = steps.next()
  for (; !step.done; step = steps.next()) {
    if (performance.now() < until) continue
    await nextTurn()
    until = performance.now() + SLICE
  }
  return step.value
}
