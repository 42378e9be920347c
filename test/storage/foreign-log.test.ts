// A crash leaves a log beside a SQLite file, and then somebody copies a backup over the file.
import { copyFileSync, cpSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { openDatabase } from '../../server/storage/sqlite/binding.js'
import { stampSql } from '../../server/storage/sqlite/stamps.js'
import { runCommand } from '../support/command.js'
import { temporaryFolder } from '../support/servers.js'
import { count } from './clocks.js'
import { appendAll, HOUR, inFolder, openStorage, save, valuesOf } from './stores.js'

const start = Date.now() - 5 * HOUR
const all = (storage) => valuesOf(storage, 'oven', { points: 5000 })

async function record(settings, from, to) {
  const storage = openStorage(settings)
  await appendAll(storage, 'oven', to - from + 1, (index) => [start + (from + index) * 3000, from + index])
  await storage.maintain()
  return storage
}

/** The files as a crash would leave them now. */
function crashOf({ data }) {
  const settings = inFolder()
  cpSync(data.path, settings.data.path, { recursive: true })
  return settings
}

const fileIn = ({ data }, name = 'history.db') => join(data.path, name)

/** Each makes a copy that holds the values to 999, of a folder that has been left with those. */
const copies = {
  'a plain copy': (settings, to) => copyFileSync(fileIn(settings), to),
  'a copy by VACUUM INTO': (settings, to) => {
    const database = openDatabase(fileIn(settings))
    database.exec(`VACUUM INTO '${to}'`)
    database.close()
  },
  'the file of gangway backup': async (settings, to) => {
    await runCommand(['backup', `${to}.d`, '--data', settings.data.path])
    copyFileSync(join(`${to}.d`, 'history.db'), to)
  },
}

it.each(Object.keys(copies))('%s opens whole, and the log is set aside', async (kind) => {
  const [settings, copy] = [inFolder(), join(temporaryFolder(), 'copy')]
  await (await record(settings, 0, 999)).close(5000)
  await copies[kind](settings, copy)
  await (await record(settings, 1000, 2999)).close(5000)
  await record(settings, 3000, 3999)
  const crashed = crashOf(settings)
  copyFileSync(copy, fileIn(crashed))
  const log = readFileSync(fileIn(crashed, 'history.db-wal'))
  const backup = await runCommand(['backup', join(temporaryFolder(), 'new'), '--data', crashed.data.path])
  expect(backup).toMatchObject({ status: 1, stderr: expect.stringContaining('from another state') })
  const storage = await record(crashed, 4000, 4000)
  expect(await all(storage)).toEqual([...count(0, 999), 4000])
  expect(storage.lines).toMatchObject([
    { message: expect.stringContaining('set aside'), log: 'history.db-wal.foreign' },
  ])
  expect(readFileSync(fileIn(crashed, 'history.db-wal.foreign')).equals(log)).toBe(true)
})

it("a file's own log is applied, however often it has been reused", async () => {
  const settings = inFolder()
  const storage = await record(settings, 0, 999)
  for (let round = 0; round < 3; round++) {
    await appendAll(storage, 'bulk', 40_000, (index) => [start, index / 7])
    await appendAll(storage, 'oven', 1, () => [Date.now(), 1000 + round])
    const reopened = openStorage(crashOf(settings))
    expect(await all(reopened)).toEqual(count(0, 1000 + round))
    expect(reopened.lines).toEqual([])
  }
})

it('a save that a crash cut off is undone in its own file, and not in a backup', async () => {
  const [settings, copy] = [inFolder(), join(temporaryFolder(), 'copy')]
  const storage = openStorage(settings)
  await save(storage, 'wall', 'backed up')
  copyFileSync(fileIn(settings, 'dashboards.db'), copy)
  await save(storage, 'wall', 'later', 'present')
  await storage.close(5000)
  const database = openDatabase(fileIn(settings, 'dashboards.db'))
  // With so small a cache, SQLite writes to the file before the commit.
  database.exec(`PRAGMA cache_size = 1; BEGIN; ${stampSql()}; UPDATE dashboards SET document = zeroblob(1000000)`)
  const [own, restored] = [crashOf(settings), crashOf(settings)]
  database.close()
  copyFileSync(copy, fileIn(restored, 'dashboards.db'))
  const backup = inFolder()
  expect((await runCommand(['backup', backup.data.path, '--data', own.data.path])).stderr).toBe('')
  expect((await openStorage(backup).getDashboard('wall')).text).toBe('later')
  expect((await openStorage(own).getDashboard('wall')).text).toBe('later')
  expect((await openStorage(restored).getDashboard('wall')).text).toBe('backed up')
  expect([own, restored].map((one) => existsSync(fileIn(one, 'dashboards.db-journal.foreign')))).toEqual([false, true])
})
