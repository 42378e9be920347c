import { concurrentTests, expect } from '../support/concurrent.js'
import { describeWith } from '../support/programs.js'
import { failure } from '../support/rpc.js'
import { allReady, readiness, startCounter, startSite, startSteadySite, three } from './site.js'

const test = concurrentTests()

async function startPlant(more: object = {}, redisFlags: string[] = []) {
  const listener = await startCounter()
  return { ...(await startSite({ targets: { plant: listener.target }, ...more }, { redisFlags })), listener }
}

type Instance = Awaited<ReturnType<Awaited<ReturnType<typeof startPlant>>['join']>>

const order = async ({ url }: Instance, verb: string) =>
  (await fetch(`${url}/api/targets/plant/${verb}`, { method: 'POST' })).status
const isPaused = async ({ rpc }: Instance) => (await rpc.request('targets')).result[0].state === 'paused'

describeWith(['redis-server'], 'pause', () => {
  test('holds on every instance, also on a later one, until any resumes it', async () => {
    const { join } = await startPlant()
    const [a, b] = await Promise.all([join(), join()])
    expect(await order(a, 'pause')).toBe(200)
    await expect.poll(() => isPaused(b)).toBe(true)
    const c = await join()
    expect(await c.rpc.call('plant', 'x')).toMatchObject(failure(4503, 'paused', false))
    await order(c, 'resume')
    for (const instance of [a, b, c]) await expect.poll(() => isPaused(instance)).toBe(false)
  })

  test('cannot change without Redis, and survives its coming back empty', async () => {
    const { join, redis } = await startPlant()
    const a = await join()
    await order(a, 'pause')
    await redis.stop()
    expect(await order(a, 'resume')).toBe(503)
    expect(await isPaused(a)).toBe(true)
    await redis.start()
    await allReady([a])
    await a.gateway.close()
    expect(await isPaused(await join())).toBe(true)
  })
})

describeWith(['redis-server'], 'rate limits', () => {
  const outcomes = async ({ rpc }: Instance) => {
    const responses = await Promise.all(Array.from({ length: 30 }, () => rpc.call('nowhere', 'x')))
    return responses.filter(({ error }) => error.data.reason !== 'rate_limited').length
  }

  test('one allowance is spent by all instances', async () => {
    const { join } = await startPlant({ limits: { callsPerSecond: 10 } })
    const instances = await three(join)
    const began = performance.now()
    const passed = (await Promise.all(instances.map(outcomes))).reduce((sum, count) => sum + count)
    expect(passed).toBeGreaterThanOrEqual(10)
    expect(passed).toBeLessThanOrEqual(11 + (performance.now() - began) / 100)
  })

  test('while Redis is silent each instance counts for itself', async () => {
    const { join, redis } = await startPlant({ limits: { callsPerSecond: 2 } })
    const a = await join()
    process.kill(redis.pid, 'SIGSTOP')
    expect(await outcomes(a)).toBe(2)
  })
})

describeWith(['redis-server'], 'the start', () => {
  test.for(['SIGKILL', 'SIGSTOP'] as const)(
    'after Redis got %s, the gateway starts and then recovers',
    async (signal) => {
      const { join, redis } = await startPlant()
      if (signal === 'SIGKILL') await redis.stop()
      else process.kill(redis.pid, signal)
      const a = await join()
      expect(await readiness(a)).toBe(503)
      expect((await fetch(`${a.url}/healthz`)).status).toBe(200)
      expect(await a.rpc.call('plant', 'x')).toMatchObject(failure(4503, 'busy', false))
      await redis.restart()
      await allReady([a])
      expect((await a.rpc.call('plant', 'x')).result.text).toBe('re x')
    },
  )

  test('a password is used, and a wrong one is named but never shown', async () => {
    const { spawn, redis } = await startPlant({}, ['--requirepass', 'open-sesame'])
    const withPassword = (password: string) =>
      spawn({ cluster: { redis: `redis://:${password}@${redis.address}/2`, lease: 2000 } })
    const [right, wrong] = await Promise.all([withPassword('open-sesame'), withPassword('shut-sesame')])
    expect((await right.rpc.call('plant', 'x')).result.text).toBe('re x')
    const told = JSON.stringify([await wrong.rpc.call('plant', 'x'), await (await fetch(`${wrong.url}/readyz`)).json()])
    expect(told).toMatch(/credentials.*credentials/)
    expect(wrong.stderr).toContain('credentials')
    expect(told + wrong.stderr + right.stderr).not.toMatch(new RegExp(`sesame|${redis.address}`))
  })

  test('a snapshot from before a lease was granted does not hide it', async () => {
    const listener = await startCounter()
    const plant = { ...listener.target, connection: 'per-client', maxConnections: 1 }
    const { join, spawn, redis, inspector } = await startSteadySite({ targets: { plant, other: plant } })
    const a = await spawn()
    await a.rpc.call('other', 'before the snapshot')
    await inspector.save()
    await a.rpc.call('plant', 'mine')
    a.child.kill('SIGSTOP')
    await redis.restart()
    expect(await (await join()).rpc.call('plant', 'x', { timeout: 500 })).toMatchObject(failure(4504, 'timeout', false))
  })
})
