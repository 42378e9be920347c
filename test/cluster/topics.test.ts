import { test as alone } from 'vitest'
import { concurrentTests, expect } from '../support/concurrent.js'
import { flood } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import type { openRpc } from '../support/rpc.js'
import { heard, LEASE, LONG_LEASE, startCounter, startLoad, startSite, three } from './site.js'

const test = concurrentTests()

const WATCH = { target: 'plant', command: 'LEVEL' }

async function startPlant(more: object, options = { lease: LONG_LEASE }) {
  const listener = await startCounter()
  const site = await startSite({ targets: { plant: { ...listener.target, ...more } } }, options)
  return { ...site, listener }
}

type Plant = Awaited<ReturnType<typeof startPlant>>
type Rpc = Awaited<ReturnType<typeof openRpc>>

/** In turn, so that the first leads. */
async function subscribeAll({ listener, inspector }: Plant, instances: { rpc: Rpc }[]) {
  for (const { rpc } of instances) {
    await rpc.request('subscribe', { target: 'plant' })
    await expect.poll(() => listener.open.size).toBe(1)
  }
  await expect.poll(() => inspector.zcard('gangway:members:events:plant')).toBe(instances.length)
}

describeWith(['redis-server'], 'feeds across instances', () => {
  test('one connection serves all, and a cursor from one instance works on another', async () => {
    const site = await startPlant({ connection: 'feed' })
    const [a, b, c] = await three(site.join)
    await subscribeAll(site, [a, b])
    for (const line of ['1', '2', '3']) site.listener.push(line)
    await expect.poll(() => [heard(a.rpc), heard(b.rpc)].join(' ')).toBe('1,2,3 1,2,3')
    await c.rpc.request('subscribe', { target: 'plant', after: b.rpc.events()[0].cursor })
    site.listener.push('4')
    await expect.poll(() => heard(c.rpc)).toEqual(['2', '3', '4'])
    expect(site.listener.mock.connections).toBe(1)
  })

  test('with the default lease, a killed owner is replaced within 10 s, after a gap', { timeout: 60_000 }, async () => {
    const site = await startPlant({ connection: 'feed', maxConnections: 1 }, { lease: 5000 })
    const [a, b, c] = [await site.spawn(), await site.join(), await site.join()]
    await subscribeAll(site, [a, b, c])
    site.listener.push('before')
    await expect.poll(() => heard(b.rpc)).toEqual(['before'])
    a.child.kill('SIGKILL')
    await expect.poll(() => site.listener.mock.connections, { timeout: 10_000 }).toBe(2)
    site.listener.push('after')
    for (const { rpc } of [b, c]) await expect.poll(() => heard(rpc)).toEqual(['before', 'gap', 'after'])
    expect(site.listener.most).toBe(1)
  })

  test('an owner that closes hands over without waiting for its lease', async () => {
    const site = await startPlant({ connection: 'feed', maxConnections: 1 })
    const [a, b] = await three(site.join)
    await subscribeAll(site, [a, b])
    await a.gateway.close()
    await expect.poll(() => site.listener.mock.connections).toBe(2)
    site.listener.push('after')
    await expect.poll(() => heard(b.rpc)).toEqual(['gap', 'after'])
  })

  test('an owner keeps the connection for the others, until the last subscriber has gone', async () => {
    const site = await startPlant({ connection: 'feed', idleTimeout: 1000 })
    const [a, b] = await three(site.join)
    await subscribeAll(site, [a, b])
    await a.rpc.request('unsubscribe', { subscription: '1' })
    for (let count = 1; count <= 5; count++) {
      setTimeout(site.listener.push, 500, 'tick')
      await expect.poll(() => heard(b.rpc)).toEqual(Array(count).fill('tick'))
    }
    await b.rpc.request('unsubscribe', { subscription: '1' })
    await expect.poll(() => site.listener.open.size).toBe(0)
    await expect.poll(() => site.inspector.keys('*events:plant')).toEqual([])
    expect(site.listener.mock.connections).toBe(1)
  })

  test('an owner that was frozen and replaced publishes nothing when it wakes', async () => {
    const site = await startPlant({ connection: 'feed' }, { lease: LEASE })
    const [a, b] = await Promise.all([site.spawn(), site.join()])
    await subscribeAll(site, [a, b])
    a.child.kill('SIGSTOP')
    await expect.poll(() => site.listener.open.size).toBe(2)
    site.listener.push('to both')
    await expect.poll(() => heard(b.rpc)).toEqual(['gap', 'to both'])
    a.child.kill('SIGCONT')
    await expect.poll(() => site.listener.open.size).toBe(1)
    site.listener.push('last')
    for (const { rpc } of [a, b])
      await expect.poll(() => heard(rpc).filter((text) => text !== 'busy')).toEqual(['gap', 'to both', 'last'])
  })

  test('subscribers hear of an outage of Redis, and then of the gap', async () => {
    const site = await startPlant({ connection: 'feed' }, { lease: LEASE })
    const [a, b, c] = await three(site.join)
    await subscribeAll(site, [a, b])
    await site.redis.stop()
    await c.rpc.request('subscribe', { target: 'plant' })
    for (const { rpc } of [a, b, c]) await expect.poll(() => heard(rpc)).toEqual(['busy'])
    await expect.poll(() => site.listener.open.size).toBe(0)
    await site.redis.start()
    await expect.poll(() => site.listener.open.size).toBe(1)
    site.listener.push('back')
    for (const { rpc } of [a, b]) await expect.poll(() => heard(rpc)).toEqual(['busy', 'gap', 'back'])
    await expect.poll(() => heard(c.rpc)).toEqual(['busy', 'back'])
  })

  test('an instance whose subscription Redis dropped catches up without a gap', async () => {
    const site = await startPlant({ connection: 'feed' })
    const [a, b] = await three(site.join)
    await subscribeAll(site, [a, b])
    await site.inspector.client('KILL', 'TYPE', 'pubsub')
    site.listener.push('meanwhile')
    for (const { rpc } of [a, b]) await expect.poll(() => heard(rpc)).toEqual(['meanwhile'])
  })

  // A test that keeps the process busy runs alone, or it would delay the others' leases.
  alone('a flood is slowed and not dropped, and leaves Redis little, all of which expires', async () => {
    const site = await startPlant({ connection: 'feed' })
    const [a, b] = await Promise.all([site.join(), site.join()])
    await subscribeAll(site, [a, b])
    await a.rpc.request('unsubscribe', { subscription: '1' })
    const line = `${'x'.repeat(998)}\r\n`
    flood([...site.listener.open.keys()][0] as never, line.repeat(10), 3000 * line.length)
    await expect.poll(() => b.rpc.events().length, { interval: 100 }).toBe(3000)
    expect(heard(b.rpc)).not.toContain('gap')
    expect(await site.inspector.memory('USAGE', 'gangway:log:events:plant', 'SAMPLES', 0)).toBeLessThan(3 << 20)
    const keys = await site.inspector.keys('*')
    expect(await Promise.all(keys.map((key) => site.inspector.pttl(key)))).not.toContain(-1)
  })

  alone('a listener that outruns Redis is held back', async () => {
    const site = await startPlant({ connection: 'feed' }, { lease: 4000 })
    await subscribeAll(site, [await site.join()])
    process.kill(site.redis.pid, 'SIGSTOP')
    const progress = flood([...site.listener.open.keys()][0] as never, `${'x'.repeat(9998)}\r\n`, 200 << 20)
    await expect.poll(() => site.listener.open.size).toBe(0)
    expect(progress.bytes).toBeLessThan(32 << 20)
  })

  test('events of a pooled target reach subscribers from any instance', async () => {
    const site = await startPlant({ events: '^!' })
    const [a, b] = await three(site.join)
    await subscribeAll(site, [a])
    await b.rpc.call('plant', 'b')
    for (const [socket, line] of site.listener.open) socket.write(`! by ${line || 'a'}\r\n`)
    await expect.poll(() => heard(a.rpc).sort()).toEqual(['! by a', '! by b'])
  })

  alone('the connection that is kept for events is not given to an instance that has one', async () => {
    const site = await startPlant({ events: '^!', maxConnections: 2 })
    const [a, b] = await three(site.join)
    await subscribeAll(site, [a])
    const began = performance.now()
    const load = startLoad(b.rpc, ['plant'], 'b', 10)
    while (performance.now() - began < 500) await load.progresses()
    expect([heard(a.rpc), site.listener.mock.connections]).toEqual([[], 2])
  })
})

describeWith(['redis-server'], 'watches across instances', () => {
  const commands = { LEVEL: { readOnly: true } }

  test('equal watches share one poll, and a newcomer elsewhere gets the last value at once', async () => {
    const site = await startPlant({ commands })
    for (const { rpc } of await three(site.join)) {
      await rpc.request('watch', { ...WATCH, every: 600_000 })
      await expect.poll(() => heard(rpc)).toEqual(['re LEVEL'])
    }
    expect(site.listener.mock.received).toEqual(['LEVEL'])
  })

  test('polling moves on when its owner dies, and stops with the last watcher', async () => {
    const site = await startPlant({ commands }, { lease: LEASE })
    const [a, b, c] = await Promise.all([site.spawn(), site.join(), site.join()])
    for (const { rpc } of [a, b, c]) {
      await rpc.request('watch', { ...WATCH, every: 100 })
      await expect.poll(() => rpc.events().length).toBeGreaterThan(0)
    }
    a.child.kill('SIGKILL')
    await expect.poll(() => site.listener.mock.connections).toBe(2)
    const seen = c.rpc.events().length
    await expect.poll(() => c.rpc.events().length).toBeGreaterThan(seen + 5)
    expect(site.listener.mock.connections).toBe(2)
    for (const { rpc } of [b, c]) rpc.socket.close()
    await expect.poll(() => site.inspector.keys('*watch*')).toEqual([])
  })

  test('after a flush of Redis a newcomer does not wait a whole period', async () => {
    const site = await startPlant({ commands }, { lease: LEASE })
    const [a, b] = await three(site.join)
    await a.rpc.request('watch', { ...WATCH, every: 600_000 })
    await expect.poll(() => heard(a.rpc)).toEqual(['re LEVEL'])
    await site.inspector.flushall()
    await b.rpc.request('watch', { ...WATCH, every: 600_000 })
    await expect.poll(() => heard(b.rpc)).toEqual(['re LEVEL'])
  })
})
