// A Redis that answers and yet cannot be used: the log names the cause once, and /readyz says what calls get.

import { setTimeout as delay } from 'node:timers/promises'
import type { Redis } from 'ioredis'
import { concurrentTests, expect } from '../support/concurrent.js'
import { describeWith } from '../support/programs.js'
import { failure } from '../support/rpc.js'
import { allReady, causes, eras, LEASE, readiness, startCounter, startSite } from './site.js'

const test = concurrentTests()

async function startPlant(options = {}) {
  const listener = await startCounter({ closes: true })
  return {
    listener,
    ...(await startSite({ targets: { plant: { ...listener.target, connection: 'per-command' } } }, options)),
  }
}

/** Looks for as long as several beats take, since each could make Redis seem to be back. */
async function expectSteadyRefusal(instance, cause: RegExp) {
  await expect.poll(() => causes(instance)).not.toEqual([])
  for (const until = performance.now() + LEASE; performance.now() < until; await delay(20)) {
    const response = await fetch(`${instance.url}/readyz`)
    expect([response.status, await response.text()]).toEqual([503, expect.stringMatching(cause)])
    const refused = await instance.rpc.call('plant', 'x')
    expect(refused).toMatchObject(failure(4503, 'busy', false))
    expect(refused.error.message).toMatch(cause)
  }
  expect(causes(instance)).toEqual([expect.stringMatching(cause)])
  expect(instance.logged()).not.toContain('Redis is back')
}

const config = (name: string) => (redis: Redis, broken: boolean) => redis.config('SET', name, Number(broken))
const refusals = {
  'out of memory': config('maxmemory'),
  'too few replicas': config('min-replicas-to-write'),
  NOPERM: (redis: Redis, broken: boolean) => redis.acl('SETUSER', 'default', broken ? '-publish' : '+publish'),
}

describeWith(['redis-server'], 'a Redis that cannot be used', () => {
  test.for(['started', 'flushed'])(
    'one that was just %s is not ready until its first lease has passed',
    async (how) => {
      const { join, redis, inspector, listener } = await startPlant({ lease: 5000 })
      if (how === 'started') await redis.stop()
      const a = await join()
      await (how === 'started' ? redis.start() : inspector.flushall())
      await expect.poll(() => eras(a)).toBe(1)
      expect(await (await fetch(`${a.url}/readyz`)).text()).toContain('Redis is new')
      expect(await readiness(a)).toBe(503)
      expect(await a.rpc.call('plant', 'early', { timeout: 100 })).toMatchObject(failure(4504, 'timeout', false))
      await allReady([a])
      expect(eras(a)).toBe(1)
      expect((await a.rpc.call('plant', 'x', { timeout: 2000 })).result.text).toBe('re x')
      expect(listener.mock.received).toEqual(['x'])
    },
  )

  test.for(Object.keys(refusals))('%s', async (cause) => {
    const { join, inspector } = await startPlant()
    const a = await join()
    await allReady([a])
    await refusals[cause](inspector, true)
    await expectSteadyRefusal(a, new RegExp(cause))
    await refusals[cause](inspector, false)
    await allReady([a])
    expect((await a.rpc.call('plant', 'x')).result.text).toBe('re x')
    await expect.poll(() => a.logged()).toContain('Redis is back')
    expect(causes(a)).toHaveLength(1)
  })

  test('a database that it does not have is not replaced by database 0', async () => {
    const { join, redis, inspector } = await startPlant({ isNew: true })
    await expectSteadyRefusal(await join({ cluster: { redis: `${redis.url}/99`, lease: LEASE } }), /no database/)
    expect(await inspector.dbsize()).toBe(0)
  })

  test('a password that the URL lacks', async () => {
    const { join } = await startPlant({ redisFlags: ['--requirepass', 'sesame'] })
    await expectSteadyRefusal(await join(), /credentials \(NOAUTH\)/)
  })
})
