// Three instances under load, while each party in turn is killed, frozen and restarted.

import { concurrentTests, expect } from '../support/concurrent.js'
import { describeWith } from '../support/programs.js'
import { failure } from '../support/rpc.js'
import {
  allReady,
  expectPromisesKept,
  LEASE,
  LONG_LEASE,
  readiness,
  startCounter,
  startLoad,
  startSite,
} from './site.js'

const test = concurrentTests()
const timeout = 120_000

/** With `first: 'spawn'` the first instance is a process, which can get signals. */
async function startBusySite({ lease = LEASE, first = 'spawn' } = {}) {
  const listeners = { once: await startCounter({ closes: true, delay: 10 }), kept: await startCounter({ delay: 10 }) }
  const [desk, unused] = [await startCounter(), await startCounter()]
  const site = await startSite(
    {
      targets: {
        once: { ...listeners.once.target, connection: 'per-command', maxConnections: 1 },
        kept: { ...listeners.kept.target, maxConnections: 2 },
        desk: { ...desk.target, connection: 'per-client', maxConnections: 1 },
        unused: unused.target,
      },
    },
    { lease },
  )
  const instances = [await site[first](), await site.join(), await site.join()] as const
  const loads = instances.map(({ rpc }, index) => startLoad(rpc, ['once', 'kept'], `i${index}`))
  const progress = (some = loads) => Promise.all(some.map((load) => load.progresses()))
  await progress()
  expect((await instances[0].rpc.call('desk', 'mine')).result.text).toBe('re mine')
  const check = async () => {
    await Promise.all(loads.map((load) => load.stop()))
    expect([listeners.once.most, listeners.kept.most, desk.most]).toEqual([1, 2, 1])
    expectPromisesKept(loads, [...listeners.once.mock.received, ...listeners.kept.mock.received])
  }
  return { ...site, listeners, desk, instances, loads, progress, check }
}

describeWith(['redis-server'], 'faults under load', () => {
  test('an instance is killed and restarted', { timeout }, async () => {
    const { instances, loads, progress, check, join } = await startBusySite()
    const waiting = instances[1].rpc.call('desk', 'next')
    instances[0].child.kill('SIGKILL')
    expect((await waiting).result.text).toBe('re next')
    await progress(loads.slice(1))
    loads.push(startLoad((await join()).rpc, ['once', 'kept']))
    await progress(loads.slice(1))
    await check()
  })

  test('an instance is stopped, and no call on the others fails', { timeout }, async () => {
    const { instances, loads, progress, check } = await startBusySite({ lease: LONG_LEASE })
    instances[0].child.kill('SIGTERM')
    expect(await instances[0].exited).toBe(0)
    await progress(loads.slice(1))
    await check()
    expect(loads.slice(1).flatMap(({ failed }) => failed)).toEqual([])
  })

  test('a frozen instance loses its leases, and on waking closes what it held', { timeout }, async () => {
    const { instances, listeners, desk, loads, progress } = await startBusySite()
    const [frozen] = desk.open.keys()
    instances[0].child.kill('SIGSTOP')
    expect((await instances[1].rpc.call('desk', 'next')).result.text).toBe('re next')
    await progress(loads.slice(1))
    // The sockets of a frozen process are the one exception, so they are left out of the count.
    for (const listener of Object.values(listeners)) {
      for (const [socket, line] of listener.open) if (!/^i[12]/.test(line)) listener.open.delete(socket)
      listener.most = 0
    }
    instances[0].child.kill('SIGCONT')
    await expect.poll(() => frozen?.destroyed).toBe(true)
    await progress()
    await Promise.all(loads.map((load) => load.stop()))
    expect([listeners.once.most, listeners.kept.most, desk.mock.connections]).toEqual([1, 2, 2])
    expectPromisesKept(loads, [...listeners.once.mock.received, ...listeners.kept.mock.received])
  })

  test.for(['SIGKILL', 'SIGSTOP'] as const)('Redis gets %s, and returns', { timeout }, async (signal) => {
    const { redis, instances, listeners, desk, progress, check } = await startBusySite({ first: 'join' })
    if (signal === 'SIGKILL') await redis.stop()
    else process.kill(redis.pid, signal)
    for (const instance of instances) {
      expect(await instance.rpc.call('unused', 'x', { timeout: 5000 })).toMatchObject(failure(4503, 'busy', false))
      expect(await readiness(instance)).toBe(503)
    }
    await expect.poll(() => desk.open.size + listeners.kept.open.size + listeners.once.open.size).toBe(0)
    if (signal === 'SIGKILL') await redis.start()
    else process.kill(redis.pid, 'SIGCONT')
    await allReady(instances)
    await progress()
    await check()
    expect(instances[0].logged()).toMatch(/Redis is unavailable.*Redis is back/s)
  })

  test.for(['restarted', 'flushed'])('Redis is %s while connections are held', { timeout }, async (fault) => {
    const { redis, inspector, instances, desk, progress, check } = await startBusySite({ lease: 2 * LEASE })
    const logged = instances[1].logged().length
    // The holder is the last to learn of it, so for a moment Redis knows nothing of its connection.
    instances[0].child.kill('SIGSTOP')
    if (fault === 'restarted') await redis.restart()
    else await inspector.flushall()
    await expect.poll(() => instances[1].logged().slice(logged)).toContain('Redis is new')
    const refused = await instances[1].rpc.call('desk', 'mine too', { timeout: 600 })
    instances[0].child.kill('SIGCONT')
    expect(refused.error.data.sent).toBe(false)
    await progress()
    await check()
    expect(desk.mock.received).toEqual(['mine'])
  })

  test('the listeners restart', { timeout }, async () => {
    const { listeners, progress, check } = await startBusySite({ lease: LONG_LEASE, first: 'join' })
    for (const { mock } of Object.values(listeners)) await mock.stop()
    for (const { mock } of Object.values(listeners)) await mock.start()
    await progress()
    await check()
  })
})
