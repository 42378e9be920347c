import { expect, test } from 'vitest'
import { describeWith } from '../support/programs.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import {
  eras,
  expectPromisesKept,
  LEASE,
  scriptsRun,
  startCounter,
  startLoad,
  startSite,
  startSteadySite,
  three,
} from './site.js'

describeWith(['redis-server'], 'maxConnections across instances', () => {
  test('on a Redis that has been up for a lease the first call does not wait', async () => {
    const listener = await startCounter()
    const site = await startSite({ targets: { plant: listener.target } }, { isNew: true })
    const uptime = async () => Number(/uptime_in_seconds:(\d+)/.exec(await site.inspector.info('server'))?.[1])
    await expect.poll(uptime, { interval: 100 }).toBeGreaterThan(LEASE / 1000)
    const instances = await three(site.join)
    const [since, opened] = (await site.inspector.hmget('gangway:era', 'since', 'opened')).map(Number)
    expect(since + LEASE).toBeLessThanOrEqual(opened)
    expect((await instances[0].rpc.call('plant', 'a')).result.text).toBe('re a')
    // An instance logs every wait for a first lease.
    expect(instances.map(eras)).toEqual([0, 0, 0])
  })

  test.for([
    ['per-command', 1],
    ['per-command', 4],
    ['pooled', 1],
    ['pooled', 2],
    ['pooled', 7],
  ] as const)(
    '%s with a limit of %i serves three busy instances in turn',
    { timeout: 60_000 },
    async ([connection, maxConnections]) => {
      const listener = await startCounter({ closes: connection === 'per-command', delay: 2, gathers: maxConnections })
      const site = await startSteadySite({ targets: { plant: { ...listener.target, connection, maxConnections } } })
      const loads = (await three(site.join)).map(({ rpc }) => startLoad(rpc, ['plant'], 'load', 8))
      for (let round = 0; round < 3; round++) await Promise.all(loads.map((load) => load.progresses(30)))
      await Promise.all(loads.map((load) => load.stop()))
      expect(listener.most).toBe(maxConnections)
      expect(loads.flatMap(({ failed }) => failed)).toEqual([])
      expectPromisesKept(loads, listener.mock.received)
    },
  )

  test('an idle pooled connection is given up to another instance, but not for every call', {
    timeout: 60_000,
  }, async () => {
    const listener = await startCounter()
    const site = await startSteadySite({ targets: { plant: { ...listener.target, maxConnections: 1 } } })
    const [a, b] = await three(site.join)
    expect((await a.rpc.call('plant', 'a')).result.text).toBe('re a')
    expect((await b.rpc.call('plant', 'b', { timeout: 5000 })).result.text).toBe('re b')
    const began = performance.now()
    const loads = [a, b].map(({ rpc }) => startLoad(rpc, ['plant'], 'load', 1))
    await Promise.all(loads.map((load) => load.progresses(200)))
    expect(listener.mock.connections).toBeLessThanOrEqual(3 + (performance.now() - began) / 100)
    expect(listener.most).toBe(1)
  })

  test('a busy instance that holds every connection ends up with its share', async () => {
    const listener = await startCounter({ delay: 5 })
    const site = await startSteadySite({ targets: { plant: { ...listener.target, maxConnections: 8 } } })
    const [a, b] = await three(site.join)
    const held = (name: string) => [...listener.open.values()].filter((line) => line.startsWith(name)).length
    startLoad(a.rpc, ['plant'], 'a', 30)
    await expect.poll(() => held('a')).toBe(8)
    startLoad(b.rpc, ['plant'], 'b', 30)
    await expect.poll(() => [held('a'), held('b')]).toEqual([4, 4])
  })

  test('calls that follow each other share one lease', async () => {
    const listener = await startCounter({ closes: true })
    const site = await startSteadySite({ targets: { plant: { ...listener.target, connection: 'per-command' } } })
    const { rpc } = await site.join()
    await rpc.call('plant', 'first')
    const [before, began] = [await scriptsRun(site.inspector), performance.now()]
    for (let count = 0; count < 300; count++) await rpc.call('plant', 'again')
    const beats = (performance.now() - began) / 1000
    expect((await scriptsRun(site.inspector)) - before).toBeLessThan(30 + 4 * beats)
    expect(listener.mock.connections).toBe(301)
  })

  test('a session keeps its connection, and its slot then goes to the instance that waits', async () => {
    const listener = await startCounter()
    const site = await startSteadySite({
      targets: { plant: { ...listener.target, connection: 'per-client', maxConnections: 1 } },
    })
    const [a, b] = await three(site.join)
    const first = await openSocket(`${a.ws}/ws/plant`)
    await expect.poll(() => listener.open.size).toBe(1)
    expect(await b.rpc.call('plant', 'late', { timeout: 500 })).toMatchObject(failure(4504, 'timeout', false))
    const waiting = (await openRpc(b.ws)).call('plant', 'next')
    first.socket.close()
    expect((await waiting).result.text).toBe('re next')
    expect(listener.most).toBe(1)
  })

  test('during a rolling reload the lowest limit holds', async () => {
    const listener = await startCounter({ delay: 5 })
    const withLimit = (maxConnections: number) => ({ targets: { plant: { ...listener.target, maxConnections } } })
    const site = await startSteadySite(withLimit(6))
    const [a, b] = await three(site.join)
    const loads = [a, b].map(({ rpc }) => startLoad(rpc, ['plant'], 'load', 12))
    await expect.poll(() => listener.open.size).toBe(6)
    await a.reload(withLimit(2))
    await expect.poll(() => listener.open.size).toBeLessThanOrEqual(2)
    expect(listener.most).toBe(6)
    listener.most = 0
    await Promise.all(loads.map((load) => load.progresses(100)))
    expect(listener.most).toBeLessThanOrEqual(2)
    await b.reload(withLimit(8))
    await a.reload(withLimit(8))
    await expect.poll(() => listener.open.size).toBe(8)
    expect(loads.flatMap(({ failed }) => failed)).toEqual([])
  })

  test('an instance that closes hands its slot over without waiting for its lease', async () => {
    const listener = await startCounter()
    const site = await startSteadySite({
      targets: { plant: { ...listener.target, connection: 'per-client', maxConnections: 1 } },
    })
    const [a, b] = await three(site.join)
    expect((await a.rpc.call('plant', 'a')).result.text).toBe('re a')
    await a.gateway.close()
    expect((await b.rpc.call('plant', 'b')).result.text).toBe('re b')
  })

  test('clusters with different prefixes share nothing', async () => {
    const listener = await startCounter()
    const site = await startSite({
      targets: { plant: { ...listener.target, connection: 'per-client', maxConnections: 1 } },
    })
    const instances = [await site.join(), await site.join({ cluster: { ...site.settings.cluster, prefix: 'other' } })]
    for (const { rpc } of instances) expect((await rpc.call('plant', 'x')).result.text).toBe('re x')
    expect(listener.open.size).toBe(2)
  })
})
