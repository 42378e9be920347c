// Backups of SQLite and of Redis, beside running gateways.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { expect, it } from 'vitest'
import { runCli, startCli } from '../support/cli.js'
import { describeWith } from '../support/programs.js'
import { startRedis, temporaryFolder } from '../support/servers.js'
import { expectFilled, fileOf, fill, newFolder, refusal, run } from './backups.js'
import { describeBoth, inFolder, openStorage, save, valuesOf } from './stores.js'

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
