// Watches share their polls, and take turns with each other and with calls. Order is counted, never time.
import { describe, expect, test } from 'vitest'
import { startSteadySite } from '../cluster/site.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { startSlowMock } from '../support/slow-mock.js'
import { until, useVirtualTime } from '../support/virtual-time.js'

const polled = { readOnly: true, args: [{ name: 'what' }] }
const commands = { NOW: { readOnly: true }, MINE: { readOnly: true }, MANY: polled, CALL: polled }

/** Each reply is the time of its poll. */
async function startClock() {
  const mock = await startLineMock(() => String(Math.round(performance.now())))
  return { mock, targets: { t: { address: mock.address, preset: 'line', commands } } }
}

async function watch(rpc, every) {
  const { result } = await rpc.request('watch', { target: 't', command: 'NOW', every })
  const times = () => rpc.events().map(({ text }) => Number(text))
  return {
    times,
    hears: (count) => until(() => times().length >= count),
    stop: () => rpc.request('unsubscribe', result),
  }
}

const meanGap = (times) => (times.at(-1) - times[0]) / (times.length - 1)

/** `open` gives a client of the instance for the slow watcher, and then of that for the quick one. */
function sharedPolls(start) {
  test('one poll runs at the shortest period, and each watcher hears it at its own', async () => {
    const { mock, open } = await start()
    const slow = await watch(await open(0), 1000)
    await slow.hears(1)
    const quick = await watch(await open(1), 100)
    await slow.hears(5)
    expect(meanGap(slow.times())).toBeGreaterThan(850)
    expect(quick.times().length).toBeGreaterThan(4 * slow.times().length)
    await expect.poll(quick.times).toEqual(expect.arrayContaining(slow.times().slice(1)))
    expect(mock.received.length).toBeLessThanOrEqual(quick.times().length + 2)
    expect(meanGap(quick.times())).toBeGreaterThan(90)
  })

  test('the poll slows down when the quick watcher leaves', async () => {
    const { mock, open } = await start()
    const slow = await watch(await open(0), 1000)
    await slow.hears(1)
    const quick = await watch(await open(1), 100)
    await quick.hears(5)
    await quick.stop()
    const before = [mock.received.length, slow.times().length]
    await slow.hears(before[1] + 2)
    expect(mock.received.length - before[0]).toBeLessThanOrEqual(4)
  })

  test('a quick watcher does not wait out the period of a slow one, and a slow one gets the kept result', async () => {
    const { open } = await start()
    const first = await watch(await open(0), 3_600_000)
    await first.hears(1)
    const quick = await watch(await open(1), 100)
    await quick.hears(5)
    const rpc = await open(1)
    const late = await watch(rpc, 3_600_000)
    await quick.hears(10)
    expect([first.times().length, late.times().length]).toEqual([1, 1])
    expect(rpc.events()[0].age).toBeGreaterThanOrEqual(0)
  })
}

describe('on one instance', () =>
  sharedPolls(async () => {
    await useVirtualTime()
    const { mock, targets } = await startClock()
    const { ws } = await startGateway({ targets })
    return { mock, open: () => openRpc(ws) }
  }))

describeWith(['redis-server'], 'on two instances, of which the follower wants more', () =>
  sharedPolls(async () => {
    const { mock, targets } = await startClock()
    const { join } = await startSteadySite({ targets })
    const instances = [await join(), await join()]
    return { mock, open: (number) => openRpc(instances[number].ws) }
  }),
)

test.for([1, 11])('%i clients with a thousand watches each hold up neither a watch nor a call', async (clients) => {
  const listener = await startSlowMock(() => 5)
  const t = { ...listener.target, commands, maxConnections: 1, timeout: '10m', maxQueue: 100 }
  const { ws } = await startGateway({ targets: { t } })
  for (let client = 0; client < clients; client++) {
    const rpc = await openRpc(ws)
    const one = (_, index) => rpc.request('watch', { target: 't', text: `MANY ${client}.${index}`, every: 100 })
    const responses = await Promise.all(Array.from({ length: 1000 }, one))
    expect(responses.filter(({ error }) => error)).toEqual([])
  }
  const other = await openRpc(ws)
  const polledBefore = (line, from) => listener.work.findIndex((work) => work.line === line) - from

  let from = listener.work.length
  await other.request('watch', { target: 't', text: 'MINE', every: 100 })
  await expect.poll(() => other.events()[0]).toMatchObject({ text: 're MINE' })
  expect(polledBefore('MINE', from)).toBeLessThan(clients + 10)

  from = listener.work.length
  const responses = await Promise.all(Array.from({ length: 50 }, (_, index) => other.call('t', `CALL ${index}`)))
  expect(responses.filter(({ error }) => error)).toEqual([])
  // Calls and polls alternate.
  expect(polledBefore('CALL 49', from)).toBeGreaterThan(90)
  expect(polledBefore('CALL 49', from)).toBeLessThan(110)
  const served = new Set(listener.work.slice(from).map(({ line }) => /^MANY (\d+)/.exec(line)?.[1]))
  expect(served.size).toBe(clients + 1)
})
