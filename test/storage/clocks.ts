// Recordings on a storage, with clocks that a test moves.
import { performance } from 'node:perf_hooks'
import { onTestFinished, vi } from 'vitest'
import { Recording } from '../../server/topics/recording.js'

export const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000]

/** Both clocks stand still. `pass` moves both, and `jump` the system clock alone. It starts at half past an hour. */
export function stopClocks(start = Date.UTC(2026, 5, 1, 12, 30)) {
  const clocks = {
    wall: start,
    steady: Math.round(performance.now()),
    pass(time: number) {
      clocks.wall += time
      clocks.steady += time
    },
    jump(time: number) {
      clocks.wall += time
    },
  }
  const spies = [
    vi.spyOn(Date, 'now').mockImplementation(() => clocks.wall),
    vi.spyOn(performance, 'now').mockImplementation(() => clocks.steady),
  ]
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore()
  })
  return clocks
}

/** A recording of one number. With an `every` of 0 it is of an event. */
export function recordingOn(storage, { every = 5000, unit = 'K' } = {}) {
  const info = every > 0 ? { command: 'status', every } : { event: 'door' }
  const recording = new Recording('t', { info, gives: [{ name: 'kelvin', type: 'number', unit }] }, storage.recorder)
  onTestFinished(() => recording.listen(false))
  const points = (query?) => storage.query(recording.valueNamed('kelvin'), query)
  return {
    recording,
    points,
    values: async (query?) => (await points(query)).map(({ value }) => value),
    give(kelvin) {
      const result = { reply: { name: 'door', values: { kelvin } } }
      if (every > 0) recording.polled(result, { at: Date.now(), startedAt: performance.now(), period: every })
      else recording.read(result)
    },
  }
}

/** Gives each value, and lets `every` pass behind it. */
export function giveAll({ give }, clocks, every, values) {
  for (const value of values) {
    give(value)
    clocks.pass(every)
  }
}

export const count = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index)
