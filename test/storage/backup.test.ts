import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { expect, it } from 'vitest'
import { runCli, startCli, tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { startGateway } from '../support/gateway.js'
import { describeWith } from '../support/programs.js'
import { startRedis, temporaryFolder } from '../support/servers.js'
import { count, recordingOn } from './clocks.js'
import { appendAll, describeBoth, HOUR, inFolder, openStorage, save, valuesOf } from './stores.js'

const targets = { plant: { address: '127.0.0.1:1' } }
const fileOf = (settings) => tempFile('gangway.json', { ...settings, listen: { port: 0 }, targets })
const newFolder = () => join(temporaryFolder(), "it's a ?backup #1 100%")
const run = (command, folder, settings) => runCommand([command, folder, '--config', fileOf(settings)])
const refusal = (text) => ({ status: 1, stdout: '', stderr: expect.stringContaining(text) })

async function fill(settings) {
  const storage = openStorage(settings)
  const wall = await save(storage, 'wall', 'Kühl 🔥')
  await appendAll(storage, 'oven', 2000, (index) => [Date.now() - 4 * HOUR + index * 5000, index])
  await storage.maintain()
  recordingOn(storage, { unit: '°C' }).give(21.5)
  await storage.query('oven')
  return { storage, wall }
}

async function expectFilled(settings, wall) {
  const storage = openStorage(settings)
  expect(await storage.listDashboards()).toEqual([wall])
  expect((await storage.getDashboard('wall')).text).toBe('Kühl 🔥')
  expect(await valuesOf(storage, 'oven', { points: 5000 })).toEqual(count(0, 1999))
  expect((await recordingOn(storage).points())[0]).toMatchObject({ value: 21.5, unit: '°C' })
  await storage.close(5000)
}

describeBoth('a backup', (place) => {
  it('is made while storage is in use, and a restore keeps what it replaces', async () => {
    const [settings, backup] = [await place(), newFolder()]
    const { storage, wall } = await fill(settings)
    const writer = setInterval(() => storage.append('busy', Date.now(), 1), 1)
    const made = await runCli(['backup', backup, '--config', fileOf(settings)]).finally(() => clearInterval(writer))
    expect(made).toMatchObject({ status: 0, stdout: expect.stringContaining('Backed up dashboards and history') })
    expect(readdirSync(backup)).toEqual(['dashboards.db', 'history.db'])
    await save(storage, 'later')
    storage.append('oven', Date.now(), -1)
    await storage.close(5000)
    expect(storage.lines).toEqual([])

    const restored = await run('restore', backup, settings)
    expect(restored).toMatchObject({ status: 0, stderr: '' })
    await expectFilled(settings, wall)
    const [, replaced] = /before is in (.*)/.exec(restored.stdout)
    expect((await run('restore', replaced, settings)).status).toBe(0)
    const again = openStorage(settings)
    expect((await again.listDashboards()).map(({ name }) => name)).toEqual(['later', 'wall'])
    expect((await valuesOf(again, 'oven')).at(-1)).toBe(-1)
  })

  it('is not restored while a gateway runs, even one that has not used its storage yet', async () => {
    const [settings, backup] = [await place(), newFolder()]
    await (await fill(settings)).storage.close(5000)
    await run('backup', backup, settings)
    const { child, exited } = await startCli(['--config', fileOf(settings)])
    expect(await run('restore', backup, settings)).toMatchObject(refusal('a gateway is using'))
    child.kill('SIGKILL')
    await exited
    await expect.poll(async () => (await run('restore', backup, settings)).status).toBe(0)
  })

  it('that is damaged, unfinished or empty changes nothing', async () => {
    const [settings, backup] = [await place(), newFolder()]
    const { storage, wall } = await fill(settings)
    await storage.close(5000)
    await run('backup', backup, settings)
    const path = join(backup, 'history.db')
    const [bytes, samples] = [readFileSync(path), Buffer.from('kelvin 5000 °C')]
    for (let at = bytes.indexOf(samples); at >= 0; at = bytes.indexOf(samples)) bytes[at] = 0
    writeFileSync(path, bytes)
    expect(await run('restore', backup, settings)).toMatchObject(refusal(`nothing was restored: ${path} is damaged`))
    writeFileSync(join(backup, 'incomplete'), '')
    expect(await run('restore', backup, settings)).toMatchObject(refusal('was not finished'))
    expect(await run('restore', temporaryFolder(), settings)).toMatchObject(refusal('is no backup'))
    await expectFilled(settings, wall)
  })

  it('overwrites nothing, and is not made of nothing', async () => {
    const [settings, backup] = [await place(), newFolder()]
    expect(await run('backup', backup, settings)).toMatchObject(refusal('nothing is stored'))
    expect([backup, settings.data.path].map(existsSync)).toEqual([false, false])
    await fill(settings)
    expect((await run('backup', backup, settings)).status).toBe(0)
    expect(await run('backup', backup, settings)).toMatchObject(refusal('is not empty'))
    expect(readdirSync(backup)).toEqual(['dashboards.db', 'history.db'])
  })
})

it('a restore mends a damaged history, and leaves the dashboards if the backup has none', async () => {
  const [settings, backup] = [inFolder(), newFolder()]
  const { storage, wall } = await fill(settings)
  await storage.close(5000)
  await run('backup', backup, settings)
  rmSync(join(backup, 'dashboards.db'))
  for (const name of ['history.db', 'history.db-wal']) writeFileSync(join(settings.data.path, name), 'x'.repeat(5000))
  expect((await run('restore', backup, settings)).stdout).toContain('Restored history from')
  await expectFilled(settings, wall)
})

it('a backup whose files have the wrong names is refused', async () => {
  const [settings, backup] = [inFolder(), newFolder()]
  await (await fill(settings)).storage.close(5000)
  await run('backup', backup, settings)
  renameSync(join(backup, 'dashboards.db'), join(backup, 'history.db'))
  expect(await run('restore', backup, settings)).toMatchObject(refusal('does not hold what its name says'))
})

it('storage whose folder is deleted and restored under it stores nothing into the deleted file', async () => {
  const [settings, backup] = [inFolder(), newFolder()]
  const { storage, wall } = await fill(settings)
  await run('backup', backup, settings)
  rmSync(settings.data.path, { recursive: true })
  await run('restore', backup, settings)
  storage.append('oven', Date.now(), -1)
  await expect(save(storage, 'new')).rejects.toThrow('deleted or replaced')
  await storage.close(5000)
  expect(storage.samples.dropped.shutdown).toBe(1)
  await expectFilled(settings, wall)
})

it('a gateway that only attends a folder keeps no other from using it', async () => {
  const settings = inFolder()
  const { storage, wall } = await fill(settings)
  await storage.close(5000)
  await startGateway({ ...settings, targets })
  await expectFilled(settings, wall)
})

describeWith(['redis-server'], 'a backup', () => {
  it('is not made of a damaged Redis, which a restore mends', async () => {
    const [settings, backup] = [{ ...inFolder(), cluster: { redis: (await startRedis()).url } }, newFolder()]
    const { wall } = await fill(settings)
    await run('backup', backup, settings)
    const redis = new Redis(settings.cluster.redis)
    await redis.append((await redis.keys('*:oven'))[0], 'x')
    redis.disconnect()
    expect(await run('backup', newFolder(), settings)).toMatchObject(refusal('history is damaged'))
    expect(await run('restore', backup, settings)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('damaged records (1)'),
    })
    await expectFilled(settings, wall)
  })

  it('moves a site from SQLite to Redis and back', async () => {
    const places = [inFolder(), { ...inFolder(), cluster: { redis: (await startRedis()).url } }, inFolder()]
    const { wall } = await fill(places[0])
    for (const index of [1, 2]) {
      const backup = newFolder()
      await run('backup', backup, places[index - 1])
      expect((await run('restore', backup, places[index])).stdout).not.toContain('before')
      await expectFilled(places[index], wall)
    }
  })
})
