// What the release dc64a33 stored opens whole.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { Redis } from 'ioredis'
import { expect, it, onTestFinished, vi } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { startRedis } from '../support/servers.js'
import { DAY, giveAll, recordingOn, stopClocks } from './clocks.js'
import fixture from './fixtures/format-1.json' with { type: 'json' }
import { inFolder, openStorage, valuesOf } from './stores.js'

function folderWith(files) {
  const settings = inFolder()
  mkdirSync(settings.data.path)
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(settings.data.path, name), gunzipSync(Buffer.from(text, 'base64')))
  }
  return settings
}

async function redisWith({ strings, hashes }) {
  const { url } = await startRedis()
  const redis = new Redis(url)
  onTestFinished(() => redis.disconnect())
  for (const [key, text] of Object.entries(strings)) {
    await redis.set(key, Buffer.from(text, 'base64'), ...(key.endsWith('format') ? [] : ['EX', 86_400]))
  }
  for (const [key, hash] of Object.entries(hashes)) await redis.hset(key, hash)
  return { redis, settings: { cluster: { redis: url } } }
}

/** A gateway that starts a day after the release has stopped. */
async function expectWhole(stored, settings, every = '2s') {
  const [now, behind] = [Date.now, Date.now() - stored.to - DAY]
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() - behind)
  onTestFinished(() => spy.mockRestore())
  const { address } = await startLineMock(() => '0,1')
  const record = [{ command: 'status', every }, { event: 'door' }]
  const { url, ws } = await startGateway({ ...settings, targets: { t: { ...fixture.target, address, record } } })
  const rpc = await openRpc(ws)
  const points = async (params) =>
    (await rpc.request('history', { target: 't', to: stored.to, ...params })).result.points
  expect(stored.kelvin.length).toBeGreaterThan(3)
  expect(await points({ command: 'status', value: 'kelvin' })).toEqual(stored.kelvin)
  expect(await points({ command: 'status', value: 'mode' })).toEqual(stored.mode)
  expect(await points({ event: 'door', value: 'kelvin' })).toEqual(stored.door)
  const response = await fetch(`${url}/api/dashboards/hall`)
  expect({ etag: response.headers.get('etag'), text: await response.text() }).toEqual(stored.dashboard)
}

it.each(['clean', 'crashed'])('a folder that was left %s', (state) =>
  expectWhole(fixture[state], folderWith(fixture[state].files)),
)

it('with a shorter period than it was recorded with', () =>
  expectWhole(fixture.clean, folderWith(fixture.clean.files), '100ms'))

it('in the unit that the value had at the upgrade', async () => {
  const clocks = stopClocks(fixture.clean.to + DAY)
  const storage = openStorage(folderWith(fixture.clean.files))
  giveAll(recordingOn(storage, { unit: 'K' }), clocks, 5000, [300])
  const points = await recordingOn(storage, { unit: '°F' }).points({ to: fixture.clean.to })
  expect(points).toEqual(fixture.clean.kelvin.map((point) => ({ ...point, unit: 'K' })))
})

it('a log that does not fit its file is refused, and both stay as they are', async () => {
  const settings = folderWith(fixture.crashed.files)
  const paths = ['history.db', 'history.db-wal'].map((name) => join(settings.data.path, name))
  // The page of the series, which the log does not have.
  writeFileSync(paths[0], readFileSync(paths[0]).fill(0xff, 4096, 8192))
  const before = paths.map((path) => readFileSync(path))
  const storage = openStorage(settings)
  await expect(storage.query('oven')).rejects.toThrow('delete history.db-wal and history.db-shm')
  await storage.close(5000)
  expect(paths.map((path, index) => readFileSync(path).equals(before[index]))).toEqual([true, true])
})

describeWith(['redis-server'], 'in Redis', () => {
  it('its keys read as they did', async () => expectWhole(fixture.redis, (await redisWith(fixture.redis)).settings))

  it("its keys no longer expire by Redis's clock, but by retention", async () => {
    const { redis, settings } = await redisWith(fixture.redis)
    const clocks = stopClocks(fixture.redis.to)
    const storage = openStorage(settings)
    await storage.maintain()
    const keys = await redis.keys('gangway:data:history:*')
    expect(await Promise.all(keys.map((key) => redis.ttl(key)))).toEqual([-1, -1, -1])
    expect(await valuesOf(storage, 't event door kelvin')).not.toEqual([])
    clocks.pass(31 * DAY)
    await storage.maintain()
    expect(await redis.keys('gangway:data:[hk]*')).toEqual([])
  })
})
