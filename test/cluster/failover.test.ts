// Single calls in the states that a failover leaves behind. test/faults/failover.test.ts has the failover under load.

import { concurrentTests, expect } from '../support/concurrent.js'
import { describeWith } from '../support/programs.js'
import { failure } from '../support/rpc.js'
import { startRedis } from '../support/servers.js'
import { inspect, startBehindName, startName, startPair, startSentinel, startWithSentinels } from './replication.js'
import {
  allReady,
  causes,
  eras,
  instancesOf,
  LEASE,
  LONG_LEASE,
  readiness,
  skipFirstLease,
  startCounter,
  startSteadySite,
} from './site.js'

const test = concurrentTests()

async function startFeed(cluster: object, lease = LEASE) {
  const listener = await startCounter()
  const targets = { plant: { ...listener.target, connection: 'feed', events: '^!' } }
  return { listener, targets, ...instancesOf({ targets, cluster: { ...cluster, lease } }) }
}

describeWith(['redis-server'], 'a primary with a replica', () => {
  test('after FAILOVER a call through the follower arrives once, and no subscriber stays behind', async () => {
    const { cluster, pair, failOver } = await startBehindName()
    const { join, listener } = await startFeed(cluster)
    const [a, b] = await Promise.all([join(), join()])
    await a.rpc.call('plant', 'first')
    const before = eras(b)
    await failOver()
    await expect.poll(() => eras(b)).toBeGreaterThan(before)
    await allReady([a, b])
    expect((await b.rpc.call('plant', 'once')).result.text).toBe('re once')
    expect(listener.mock.received).toEqual(['first', 'once'])
    expect(await pair.replica.client.pubsub('CHANNELS', 'gangway:*')).toEqual([])
  })

  test('a name that leads to the replica is told once, and is not dialled in a tight loop', async () => {
    const pair = await startPair()
    let node = pair.replica
    const name = await startName(() => node.port)
    const a = await (await startFeed({ redis: `redis://${name.address}` })).join()
    expect(await a.rpc.call('plant', 'x')).toMatchObject(failure(4503, 'busy', false))
    const [began, dialled] = [performance.now(), name.connections]
    await expect.poll(() => name.connections).toBeGreaterThan(dialled + 12)
    expect(performance.now() - began).toBeGreaterThan(1000)
    expect([await readiness(a), causes(a)]).toEqual([503, ['Redis is a replica, not the primary (READONLY)']])
    node = pair.primary
    await allReady([a])
    expect((await a.rpc.call('plant', 'x')).result.text).toBe('re x')
  })

  test('a call is not published to a leader that subscribes on the replica', async () => {
    const pair = await startPair()
    let node = pair.primary
    const name = await startName(() => node.port)
    const { join, listener } = await startFeed({ redis: pair.primary.url })
    const a = await join({ cluster: { redis: `redis://${name.address}`, lease: LEASE } })
    await a.rpc.call('plant', 'first')
    const b = await join()
    await b.rpc.call('plant', 'second')
    node = pair.replica
    await pair.primary.client.client('KILL', 'TYPE', 'PUBSUB')
    await expect.poll(() => causes(a).join()).toContain('subscriptions')
    await allReady([b])
    expect(await b.rpc.call('plant', 'never', { timeout: 1500 })).toMatchObject({ error: { code: 4504 } })
    expect(await readiness(a)).toBe(503)
    node = pair.primary
    await allReady([a, b])
    expect((await b.rpc.call('plant', 'third')).result.text).toBe('re third')
    expect(listener.mock.received).toEqual(['first', 'second', 'third'])
  })

  test('a forwarded call that Redis delivers again is not run again', async () => {
    const listener = await startCounter()
    const { join, redis, inspector } = await startSteadySite({
      targets: { plant: { ...listener.target, connection: 'feed', events: '^!' } },
    })
    const [a, b] = await Promise.all([join(), join()])
    await a.rpc.call('plant', 'first')
    const [tap, runs] = [inspect(redis.port), [] as [string, string][]]
    tap.on('pmessage', (_, channel, message) => message.includes('"type":"run"') && runs.push([channel, message]))
    await tap.psubscribe('gangway:0:calls:*')
    await b.rpc.call('plant', 'once')
    await expect.poll(() => runs).toHaveLength(1)
    await inspector.publish(...runs[0])
    await b.rpc.call('plant', 'last')
    expect(listener.mock.received).toEqual(['first', 'once', 'last'])
  })
})

describeWith(['redis-server'], 'Sentinel', () => {
  test('a session outlasts a failover, and its slot is not given away while the old primary still runs', async () => {
    const { cluster, failOver } = await startWithSentinels(1)
    const listener = await startCounter()
    const targets = { desk: { ...listener.target, connection: 'per-client', maxConnections: 1 } }
    const { join } = instancesOf({ targets, cluster: { ...cluster, lease: 4000 } })
    const a = await join()
    await a.rpc.call('desk', 'mine')
    await failOver('order')
    const b = await join()
    await allReady([b])
    expect(await b.rpc.call('desk', 'mine too', { timeout: 500 })).toMatchObject(failure(4504, 'timeout', false))
    expect((await a.rpc.call('desk', 'still mine')).result.text).toBe('re still mine')
    expect(listener.mock.connections).toBe(1)
  })

  test('one that is dead or frozen is passed over', async () => {
    const { cluster, sentinels } = await startWithSentinels(3)
    await sentinels[0].stop()
    process.kill(sentinels[1].pid, 'SIGSTOP')
    const a = await (await startFeed(cluster, LONG_LEASE)).spawn()
    await allReady([a])
    expect((await a.rpc.call('plant', 'x')).result.text).toBe('re x')
    a.child.kill('SIGTERM')
    expect(await a.exited).toBe(0)
  })

  test('it has a password of its own, and each mistake is named once', { timeout: 60_000 }, async () => {
    const redis = await startRedis('--requirepass', 'redis-sesame')
    await skipFirstLease(redis.url, { password: 'redis-sesame', db: 3 })
    const lines = ['requirepass guard-sesame', 'sentinel auth-pass Plant redis-sesame']
    const sentinel = await startSentinel(redis.port, 1, () => lines)
    const site = (primary: string, password: string) => {
      const cluster = {
        redis: `redis://:redis-sesame@${primary}/3`,
        sentinel: { addresses: sentinel.address, password },
      }
      return startFeed(cluster, LONG_LEASE)
    }
    const right = await (await site('Plant', 'guard-sesame')).join()
    const wrong = [
      await (await site('Plant', 'other-sesame')).spawn(),
      await (await site('Other', 'guard-sesame')).join(),
    ]
    expect((await right.rpc.call('plant', 'x')).result.text).toBe('re x')
    expect(await inspect(redis.port, { password: 'redis-sesame', db: 3 }).hexists('gangway:era', 'beaten')).toBe(1)
    await expect
      .poll(() => wrong.map(causes))
      .toEqual([[expect.stringMatching(/Sentinel refuses/)], [expect.stringMatching(/knows no primary/)]])
    expect(await Promise.all(wrong.map(readiness))).toEqual([503, 503])
    await sentinel.stop()
    const late = await (await site('Plant', 'guard-sesame')).spawn()
    await expect.poll(() => causes(late)).toEqual(['Redis cannot be reached: no Sentinel answers'])
    expect((await right.rpc.call('plant', 'y')).result.text).toBe('re y')
    expect([right, late, ...wrong].map(({ logged }) => logged()).join()).not.toContain('sesame')
    late.child.kill('SIGTERM')
    expect(await late.exited).toBe(0)
  })
})
