import { Redis } from 'ioredis'
import { expect, it, onTestFinished } from 'vitest'
import { Connection } from '../../server/storage/redis/connection.js'
import { RedisHistory } from '../../server/storage/redis/history.js'
import { chunksOf } from '../../server/storage/samples.js'
import { startCli, tempFile } from '../support/cli.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { startRedis } from '../support/servers.js'
import { recordingOn } from './clocks.js'
import { openStorage, save, valuesOf } from './stores.js'

async function start(...flags) {
  const server = await startRedis(...flags)
  const redis = new Redis(server.url).on('error', () => {})
  onTestFinished(() => redis.disconnect())
  const settings = { cluster: { redis: server.url } }
  return { server, redis, settings, storage: openStorage(settings) }
}

describeWith(['redis-server'], 'storage in Redis', () => {
  it('writes no key until it is used, and shares none with another prefix', async () => {
    const { redis, storage, settings } = await start()
    await Promise.all([storage.listDashboards(), storage.query('oven'), storage.deleteDashboard('a', 'present')])
    expect(await redis.keys('*')).toEqual([])
    await save(storage, 'wall')
    expect(await openStorage({ cluster: { ...settings.cluster, prefix: 'other' } }).listDashboards()).toEqual([])
  })

  it('touches nothing of a newer format', async () => {
    const { redis, storage } = await start()
    await redis.set('gangway:data:format', '2')
    storage.append('oven', Date.now(), 1)
    for (const work of [() => save(storage, 'wall'), () => storage.listDashboards(), () => storage.query('oven')]) {
      await expect(work()).rejects.toThrow('a newer Gangway wrote to Redis, in format 2')
    }
    expect(await redis.keys('*')).toEqual(['gangway:data:format'])
  })

  it('says when Redis is full, and stores the waiting samples when it is not', async () => {
    const { redis, storage } = await start()
    await save(storage, 'wall', 'old')
    await redis.config('SET', 'maxmemory', '1')
    storage.append('oven', Date.now(), 1)
    await expect(save(storage, 'wall', 'new', 'present')).rejects.toMatchObject({
      message: expect.stringContaining('out of memory'),
      sent: false,
    })
    expect(await valuesOf(storage, 'oven')).toEqual([])
    expect((await storage.getDashboard('wall')).text).toBe('old')
    await redis.config('SET', 'maxmemory', '0')
    await expect.poll(() => storage.samples.stored).toBe(1)
  })

  it('comes through an outage with its data, its samples, and a gap for subscribers', async () => {
    const { server, storage, settings } = await start('--appendonly', 'yes', '--appendfsync', 'always')
    const heard = []
    storage.onDashboardChange((change) => heard.push(change))
    await expect.poll(() => heard).toEqual(['gap'])
    await save(storage, 'wall')
    await server.stop()
    storage.append('oven', Date.now(), 1)
    await expect(storage.listDashboards()).rejects.toThrow('Redis cannot be reached')
    await server.start()
    await expect.poll(() => heard.filter((change) => change === 'gap')).toHaveLength(2)
    await expect.poll(() => storage.samples.stored).toBe(1)
    const other = openStorage(settings)
    expect(await valuesOf(other, 'oven')).toEqual([1])
    expect(await other.deleteDashboard('wall', 'present')).toBe('done')
    await expect.poll(() => heard.at(-1)).toEqual({ name: 'wall', version: null })
  })

  it('shows the samples that come after Redis has lost its data', async () => {
    const { redis, storage } = await start()
    const oven = recordingOn(storage)
    oven.give(1)
    await oven.values()
    await redis.flushall()
    oven.give(2)
    expect((await oven.values())[0]).toBe(2)
  })

  it('stores a batch once, however often it is sent', async () => {
    const { server, storage } = await start()
    const connection = new Connection({ redis: server.url, prefix: 'gangway', lease: 5000 })
    onTestFinished(() => connection.redis.disconnect())
    const history = new RedisHistory(connection)
    const chunks = chunksOf({ series: ['oven'], times: [Date.now()], values: [1] })
    for (const batch of [1, 1, 2]) await history.append(batch, chunks)
    expect(await valuesOf(storage, 'oven')).toEqual([1, 1])
  })

  it('tells the clients of every worker', async () => {
    const { settings } = await start()
    const { url } = await startCli([
      '--config',
      tempFile('g.json', { ...settings, listen: { port: 0 }, targets: { plant: { address: '127.0.0.1:1' } } }),
      '--workers',
      '2',
    ])
    const clients = []
    for (let count = 0; count < 2; count++) {
      const client = await openRpc(url.replace('http', 'ws').slice(0, -1))
      await client.request('subscribeDashboards')
      await expect.poll(() => client.notifications).toMatchObject([{ method: 'gap' }])
      clients.push(client)
    }
    const request = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: '{"format":2}' }
    const etag = (await fetch(`${url}api/dashboards/wall`, request)).headers.get('etag')
    for (const client of clients) await expect.poll(client.events).toMatchObject([{ dashboard: 'wall', etag }])
  })
})
