import { writeFileSync } from 'node:fs'
import { relative } from 'node:path'
import { expect, test } from 'vitest'
import { typoWarnings } from '../../server/cli/typo-warnings.js'
import { loadSettings, settingsFromFlags } from '../../server/config/load.js'
import { ask } from '../policy/guarded.js'
import { runCli, startCli, tempFile } from '../support/cli.js'
import { startDelimitedMock } from '../support/mock.js'

const xmlOf = (...listeners) =>
  `<Configuration><Listeners>${listeners.map((keys) => `<Listener ${keys}/>`).join('')}</Listeners></Configuration>`
const twoListeners = () => tempFile('a.xml', xmlOf('Port="1" MaxConnections="1"', 'Port="2"'))
const CURE = 'Add `--preset classic`'

test('with --preset classic a typo never reaches a listener of the XML, before or after a reload', async () => {
  const mock = await startDelimitedMock('<EOF>', (request) => (request === 'GETDATETIME' ? '12:00' : undefined))
  const file = tempFile('a.xml', xmlOf(`Port="${mock.port}" MaxConnections="1"`))
  const run = await startCli(['--config', file, '--preset', 'classic', '--port', '0'])
  const call = (command) =>
    fetch(`${run.url}api/targets/port-${mock.port}/call`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ command }),
    })
  const statuses = async () => [(await call('GETDATETIM')).status, (await call('GETDATETIME')).status]
  expect(await statuses()).toEqual([400, 200])
  writeFileSync(file, xmlOf(`Port="${mock.port}" MaxConnections="2"`))
  run.child.kill('SIGHUP')
  await expect.poll(() => run.stderr).toContain('settings reloaded')
  expect((await ask(`${run.url}api/targets`)).json).toMatchObject([{ preset: 'classic', load: { maxConnections: 2 } }])
  expect(await statuses()).toEqual([400, 200])
  expect(mock.received).toEqual(['GETDATETIME', 'GETDATETIME'])
  expect(run.stderr).not.toContain('--preset')
})

test('the start without a preset names the cure, for the XML and for HOST:PORT', async () => {
  const runs = await Promise.all(
    [['--config', twoListeners()], ['127.0.0.1:1']].map((args) => startCli([...args, '--port', '0'])),
  )
  await expect.poll(() => runs[0].stderr).toMatch(RegExp(`warning: port-1, port-2: a mistyped .*${CURE}`))
  await expect.poll(() => runs[1].stderr).toMatch(RegExp(`warning: default: a mistyped .*${CURE}`))
})

test('check and types take the preset too', async () => {
  const file = twoListeners()
  expect((await runCli(['check', file])).stderr).toContain(CURE)
  const { stdout, stderr } = await runCli(['check', file, '--preset', 'classic'])
  expect([JSON.parse(stdout).targets['port-1'].replyTimeout, stderr]).toEqual([5000, ''])
  expect((await runCli(['types', file, '--preset', 'classic'])).stdout).toContain('GETPROCESSLIST')
})

test("what the XML says wins over a preset's file, whose path starts at the working directory", () => {
  const preset = tempFile('mine.yaml', 'preset: classic\nmaxConnections: 4\ncommands: { REBOOT: {} }')
  const { settings, files } = loadSettings(twoListeners(), { preset: relative('.', preset) })
  expect(Object.values(settings.targets)).toMatchObject([
    { maxConnections: 1, commands: { REBOOT: {}, GETDATETIME: {} } },
    { maxConnections: 4 },
  ])
  expect(files).toContain(preset)
})

test('a preset that would be ignored, or cannot be read, is refused under the name of its flag', async () => {
  const yaml = tempFile('a.yaml', 'targets: { a: { address: "127.0.0.1:1" } }')
  const stderr = expect.stringContaining("--preset: goes with HOST:PORT or the listeners' XML")
  for (const way of ['--config', 'check', 'types', 'simulate'])
    expect(await runCli([way, yaml, '--preset', 'classic'])).toEqual({ status: 2, stdout: '', stderr })
  expect(() => loadSettings(twoListeners(), { preset: 'no-such.yaml' })).toThrow(/^--preset: cannot be read[^\n]*$/)
})

test.each([
  [{ maxConnections: 1 }, true],
  [{ maxConnections: 1, preset: 'classic', undeclared: 'allow', without: ['replyTimeout'] }, true],
  [{ maxConnections: 1, preset: 'classic' }, false],
  [{ maxConnections: 1, replyTimeout: '2s' }, false],
  [{ maxConnections: 1, preset: 'line' }, false],
  [{}, false],
])('in a settings file, the target %j draws the warning: %s', (keys, isWarned) => {
  const settings = settingsFromFlags({ targets: { a: { address: '127.0.0.1:1', ...keys } } }, {})
  expect(typoWarnings(settings, false)).toEqual(isWarned ? [expect.stringContaining('`preset: classic`')] : [])
})
