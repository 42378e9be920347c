import { expect, it } from 'vitest'
import { Retention } from '../../server/storage/retention.js'
import { count, DAY, MINUTE } from './clocks.js'
import { HOUR } from './stores.js'

it('retention catches up with a lasting jump at a bounded pace', () => {
  const start = Date.UTC(2026, 0, 1)
  const retention = new Retention({}, start, 0)
  const keptFrom = (running) => retention.advance(start + 31 * DAY + running, running) - start
  const times = count(0, 4 * 24 * 60).map((minutes) => keptFrom(minutes * MINUTE))
  expect(times.slice(0, 60)).toEqual(count(0, 59).map((minutes) => minutes * MINUTE))
  expect(Math.max(...times.slice(1, 4000).map((time, index) => time - times[index]))).toBe(10 * MINUTE)
  expect(times.at(-1)).toBe(35 * DAY)
})

it('retention without a saved clock goes by the newest sample', () => {
  expect(new Retention({ newest: 1000 }, 5000 * HOUR, 0).advance(5000 * HOUR, 0)).toBe(1001 * HOUR)
})
