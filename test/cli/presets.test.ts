import { expect, test } from 'vitest'
import { builtInNames } from '../../server/config/built-in-presets.js'
import { targetOf } from '../config/samples.js'
import { startCli, tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { startLineMock } from '../support/mock.js'

test('presets lists each built-in one with its purpose', async () => {
  const lines = (await runCommand(['presets'])).stdout.trimEnd().split('\n')
  expect(lines.map((line) => /^(\S+) {2,}[A-Z]/.exec(line)?.[1])).toEqual(builtInNames())
})

test.each(['eof', 'mllp', 'raw', 'cr'])('what presets %s prints is that preset', async (name) => {
  const { stdout } = await runCommand(['presets', name])
  expect(targetOf({ preset: tempFile(`${name}.yaml`, stdout) })).toEqual(targetOf({ preset: name }))
})

test('presets suggests a name', async () => {
  expect(await runCommand(['presets', 'lien'])).toMatchObject({ status: 2, stderr: expect.stringContaining('"line"?') })
})

test('--preset takes a file', async () => {
  const { address } = await startLineMock((line) => `got ${line}`)
  const { url } = await startCli([address, '--preset', tempFile('p.yaml', 'preset: line'), '--port', '0'])
  expect((await runCommand(['call', url, 'default', 'PING'])).stdout).toBe('got PING\n')
})
