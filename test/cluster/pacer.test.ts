// One contract for both kinds of cluster. Times are lower bounds, so a busy machine cannot fail them.
import { setTimeout as delay } from 'node:timers/promises'
import { describe } from 'vitest'
import type { Cluster, Turn } from '../../server/cluster/cluster.js'
import { MemoryCluster } from '../../server/cluster/memory.js'
import { RedisCluster } from '../../server/cluster/redis/index.js'
import { createLog } from '../../server/log.js'
import { concurrentTests, expect, onTestFinished } from '../support/concurrent.js'
import { describeWith } from '../support/programs.js'
import { startBehindName, startName } from './replication.js'
import { LEASE, LONG_LEASE, startSite, three } from './site.js'

const test = concurrentTests()

const PACE = 30

async function startInstance(redis: string, lease = LONG_LEASE) {
  const cluster = await RedisCluster.start({ redis, prefix: 'gangway', lease }, createLog('silent'))
  onTestFinished(() => cluster.close())
  await expect.poll(() => cluster.problem).toBeUndefined()
  return cluster
}

const take = (cluster: Cluster, hold = 60_000, pace = PACE, key = 'plant') =>
  new Promise<Turn>((resolve, reject) => {
    const turn = cluster.pacer(key, pace).take(hold, () => resolve(turn), reject)
  })

function contract(start: () => Promise<Cluster[]>) {
  test('one holder at a time, a pace apart, and nobody is left out', async () => {
    const [order, gaps] = [[] as number[], [] as number[]]
    let releasedAt = Number.NEGATIVE_INFINITY
    const work = async (cluster: Cluster, index: number) => {
      for (let count = 0; count < 5; count++) {
        const turn = await take(cluster)
        gaps.push(performance.now() - releasedAt)
        order.push(index)
        releasedAt = Number.POSITIVE_INFINITY
        await delay(count * 3)
        releasedAt = performance.now()
        turn.release()
      }
    }
    await Promise.all((await start()).map(work))
    expect(Math.min(...gaps)).toBeGreaterThanOrEqual(PACE)
    expect(order.slice(6, 12)).toEqual([...order.slice(3, 6), ...order.slice(3, 6)])
    expect(new Set(order.slice(3, 6)).size).toBe(3)
  })

  test('the pace holds for one who asks only after the release, and not for another key', async () => {
    const [a, b] = await start()
    const first = await take(a, 60_000, 400)
    await take(b, 60_000, 400, 'other')
    const releasedAt = performance.now()
    first.release()
    await delay(100)
    await take(b, 60_000, 400)
    expect(performance.now() - releasedAt).toBeGreaterThanOrEqual(400)
  })

  test('a turn that is withdrawn is never granted, and holds nobody up', async () => {
    const [a, b, c] = await start()
    const heard: string[] = []
    const ask = (cluster: Cluster) => cluster.pacer('plant', PACE).take(60_000, () => heard.push('granted'), heard.push)
    ask(a).release()
    const first = await take(a)
    const withdrawn = ask(b)
    await delay(50)
    const last = take(c)
    withdrawn.release()
    first.release()
    await last
    expect(heard).toEqual([])
  })

  test("a turn ends at its longest hold, and its late release does not end the next one's", async () => {
    const [a, b, c] = await start()
    const began = performance.now()
    const forgotten = await take(a, 200)
    await take(b, 300)
    forgotten.release()
    await take(c)
    expect(performance.now() - began).toBeGreaterThanOrEqual(500 + 2 * PACE - 4)
  })
}

describe('a pacer in memory', () => {
  contract(async () => Array(3).fill(new MemoryCluster()))
})

describeWith(['redis-server'], 'a pacer in Redis', () => {
  contract(async () => {
    const { redis } = await startSite({})
    return three(() => startInstance(redis.url))
  })

  test('an instance with many waiting does not keep out one that has a single call', async () => {
    const { redis } = await startSite({})
    const [a, b] = await three(() => startInstance(redis.url))
    const order: string[] = []
    const use = (cluster: Cluster, name: string) => take(cluster).then((turn) => order.push(name) && turn.release())
    await Promise.all([...Array.from({ length: 10 }, () => use(a, 'a')), use(b, 'b')])
    expect(order.indexOf('b')).toBeLessThanOrEqual(2)
  })

  test('a holder that vanishes is waited for to the end of its hold, and one in the queue is passed over', async () => {
    const { redis, inspector } = await startSite({})
    const name = await startName(() => redis.port)
    const through = `redis://${name.address}`
    const [a, b, c] = await Promise.all([through, through, redis.url].map((url) => startInstance(url, LEASE)))
    const began = performance.now()
    await take(a, LEASE + 1000)
    const queued = take(b).catch(String)
    await expect.poll(() => inspector.get('gangway:pace:plant')).toContain('ticket')
    await name.stop()
    expect(await queued).toMatch(/its pace cannot be kept: Redis cannot be reached/)
    await expect(take(b)).rejects.toMatch(/Redis cannot be reached/)
    const last = await take(c)
    expect(performance.now() - began).toBeGreaterThanOrEqual(LEASE + 1000 + PACE)
    last.release()
    await expect.poll(() => inspector.exists('gangway:pace:plant')).toBe(0)
  })

  test.for(['FAILOVER', 'FLUSHALL'])('a turn that is held through %s stays the only one', async (fault) => {
    const { cluster, pair, failOver } = await startBehindName()
    const [a, b] = await three(() => startInstance(cluster.redis, LEASE))
    const held = await take(a)
    await (fault === 'FAILOVER' ? failOver() : pair.primary.client.flushall())
    await expect.poll(() => b.problem).toContain('Redis is new')
    await expect.poll(() => b.problem).toBeUndefined()
    const granted = take(b).then(() => performance.now())
    await delay(LEASE / 2)
    const releasedAt = performance.now()
    held.release()
    expect((await granted) - releasedAt).toBeGreaterThanOrEqual(PACE)
  })
})
