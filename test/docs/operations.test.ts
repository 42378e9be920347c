import { expect, test } from 'vitest'
import { startListener } from '../listener/client.js'
import { startCli, tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { codeBlocks, readPage } from '../support/manual.js'
import { describeWith } from '../support/programs.js'
import { runCommands } from './terminal.js'

const page = readPage('operations.md')
const OPS_KEY = 'ops-key-0123456789abcdef'

/** A gateway that has answered one call. */
async function start() {
  const file = tempFile('gangway.json', {
    targets: {
      plant: { address: `127.0.0.1:${(await startListener({})).port}`, maxConnections: 1, preset: 'classic' },
    },
    auth: { keys: [{ name: 'ops', key: OPS_KEY, role: 'operator' }] },
    roles: { operator: { allow: { '*': ['*'] }, admin: true } },
  })
  const gateway = await startCli(['--config', file, '--port', '0'])
  await runCommand(['call', gateway.url, 'plant', 'GETDATETIME'], { GANGWAY_TOKEN: OPS_KEY })
  return gateway
}

describeWith(['curl'], 'the commands in docs/operations.md', () => {
  test('print what it says', async () => runCommands('operations.md', (await start()).url, { OPS_KEY }))
})

test('docs/operations.md lists every metric with its labels', async () => {
  const gateway = await start()
  const response = await fetch(`${gateway.url}metrics`, { headers: { authorization: `Bearer ${OPS_KEY}` } })
  const text = await response.text()
  const served = [...text.matchAll(/^# TYPE (gangway_\w+)/gm)].map(([, name]) => {
    const [, labels = ''] = new RegExp(`^${name}(?:_sum)?(?:\\{(.*)\\})? `, 'm').exec(text)
    return [name, labels.match(/\w+(?==)/g)]
  })
  const listed = [...page.matchAll(/^\| `(gangway_\w+)` \|(.*?)\|/gm)].map(([, name, of]) => [name, of.match(/\w+/g)])
  expect(listed).toEqual(served)
})

test('the audit line in docs/security.md has the fields of one on standard error', async () => {
  const gateway = await start()
  await expect.poll(() => gateway.stderr).toContain('"audit"')
  const line = gateway.stderr.split('\n').find((one) => one.includes('"audit"'))
  expect(Object.keys(JSON.parse(line))).toEqual(Object.keys(JSON.parse(codeBlocks('security.md', 'json')[0])))
})
