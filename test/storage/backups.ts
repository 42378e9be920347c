import { join } from 'node:path'
import { expect } from 'vitest'
import { tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { temporaryFolder } from '../support/servers.js'
import { count, recordingOn } from './clocks.js'
import { appendAll, HOUR, openStorage, save, valuesOf } from './stores.js'

export const targets = { plant: { address: '127.0.0.1:1' } }
export const fileOf = (settings) => tempFile('gangway.json', { ...settings, listen: { port: 0 }, targets })
export const newFolder = () => join(temporaryFolder(), "it's a ?backup #1 100%")
export const run = (command, folder, settings) => runCommand([command, folder, '--config', fileOf(settings)])
export const refusal = (text) => ({ status: 1, stdout: '', stderr: expect.stringContaining(text) })

export async function fill(settings) {
  const storage = openStorage(settings)
  const wall = await save(storage, 'wall', 'Kühl 🔥')
  await appendAll(storage, 'oven', 2000, (index) => [Date.now() - 4 * HOUR + index * 5000, index])
  await storage.maintain()
  recordingOn(storage, { unit: '°C' }).give(21.5)
  await storage.query('oven')
  return { storage, wall }
}

export async function expectFilled(settings, wall) {
  const storage = openStorage(settings)
  expect(await storage.listDashboards()).toEqual([wall])
  expect((await storage.getDashboard('wall')).text).toBe('Kühl 🔥')
  expect(await valuesOf(storage, 'oven', { points: 5000 })).toEqual(count(0, 1999))
  expect((await recordingOn(storage).points())[0]).toMatchObject({ value: 21.5, unit: '°C' })
  await storage.close(5000)
}
