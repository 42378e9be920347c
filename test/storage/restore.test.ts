// Restoring a data folder.
import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { expectFilled, fill, newFolder, refusal, run, targets } from './backups.js'
import { inFolder, save } from './stores.js'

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
