// Callers ask more than a listener can do. What counts is the share of its work that reached a caller in time.
import { beforeEach, expect, test } from 'vitest'
import { seeded } from '../protocol/seeded.js'
import { startGateway } from '../support/gateway.js'
import { openRpc } from '../support/rpc.js'
import { startSlowMock } from '../support/slow-mock.js'
import { delay, useVirtualTime } from '../support/virtual-time.js'

beforeEach(useVirtualTime)

const MEAN = 40
const TIMEOUT = 1000
/** At 1.5 times its capacity, the queue is as long as the timeout after three of these seconds. */
const [WARM_UP, DURATION] = [3000, 9000]

const shapes = {
  'per-command': { connection: 'per-command', maxConnections: 1 },
  pooled: { maxConnections: 1 },
  'pooled, with replyTimeout': { maxConnections: 1, replyTimeout: '5s' },
  'pooled on three': { maxConnections: 3 },
  pipelined: { maxConnections: 1, pipeline: 64 },
}
const serviceTimes = {
  steady: () => MEAN,
  exponential: (random) => 1 - MEAN * Math.log((1 + random.below(1000)) / 1000),
  'one in ten is slow': (random) => (random.below(10) === 0 ? 5.5 * MEAN : MEAN / 2),
}

/** Three clients call at a steady rate, whatever becomes of their calls. */
async function offer(ws, perSecond) {
  const clients = await Promise.all([0, 1, 2].map(() => openRpc(ws)))
  const calls = []
  const began = performance.now()
  for (let elapsed = 0; elapsed < DURATION; elapsed = performance.now() - began) {
    while (calls.length < (elapsed * perSecond) / 1000) {
      const line = `DO ${calls.length % 3} ${calls.length}`
      const counts = elapsed > WARM_UP
      calls.push(clients[calls.length % 3].call('t', line).then((response) => ({ line, counts, ...response })))
    }
    await delay(10)
  }
  return Promise.all(calls)
}

async function overload(name, shape, timeOf, factor) {
  const random = seeded(factor * 10)
  const listener = await startSlowMock(() => timeOf(random))
  const { ws } = await startGateway({ targets: { t: { ...listener.target, ...shape, timeout: TIMEOUT } } })
  const calls = await offer(ws, (factor * shape.maxConnections * 1000) / MEAN)
  await expect.poll(() => listener.working).toBe(0)
  const times = new Map(listener.work.map(({ line, time }) => [line, time]))
  const workOf = (some) => some.reduce((sum, { line, counts }) => sum + ((counts && times.get(line)) || 0), 0)
  const served = calls.filter(({ result }) => result)
  const excess = calls.filter(({ line }) => !times.has(line))

  expect.soft(workOf(served) / workOf(calls), name).toBeGreaterThanOrEqual(0.85)
  // A gateway that sent next to nothing would waste nothing.
  expect.soft(workOf(served), name).toBeGreaterThan((shape.maxConnections * (DURATION - WARM_UP)) / 4)
  expect
    .soft(
      served.filter(({ line, result }) => result.text !== `re ${line}`),
      name,
    )
    .toEqual([])
  const outcomes = new Set(excess.map(({ error }) => `${error.data.reason}, sent: ${error.data.sent}`))
  expect.soft([...outcomes], name).toEqual(['timeout, sent: false'])
  expect
    .soft(
      calls.filter(({ line, error }) => error?.data.sent === false && times.has(line)),
      name,
    )
    .toEqual([])
  for (const client of shape.maxConnections === 1 ? ['0', '1', '2'] : []) {
    const words = listener.work.map(({ line }) => line.split(' '))
    const order = words.filter((word) => word[1] === client).map((word) => Number(word[2]))
    expect.soft(order, name).toEqual(order.toSorted((one, other) => one - other))
  }
}

test.for([1.5, 10])(
  'at %d times its capacity a listener works for calls that succeed',
  { timeout: 120_000 },
  async (factor) => {
    const runs = Object.entries(serviceTimes).flatMap(([times, timeOf]) =>
      Object.entries(shapes).map(([name, shape]) => overload(`${name}; ${times}`, shape, timeOf, factor)),
    )
    await Promise.all(runs)
  },
)
