import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { loadSettings } from '../../server/config/load.js'
import { runCli, tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'

test('--help names every command, and --version the release', async () => {
  const help = await runCli(['--help'])
  expect(help).toMatchObject({ status: 0, stderr: '' })
  for (const name of ['listen', 'check', 'call', 'probe', 'key']) expect(help.stdout).toContain(`\n  ${name} `)
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
  expect(await runCli(['--version'])).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' })
})

test.each([
  ['--prot 1', 'Did you mean --port?'],
  ['--port 65536', 'from 0 to 65535'],
  ['chek a.yaml', 'did you mean "check"?'],
  ['a.yaml', 'gangway --config a.yaml'],
  ['15000', 'must be HOST:PORT'],
  ['127.0.0.1:1 127.0.0.1:2', 'give one HOST:PORT'],
  ['127.0.0.1:1 --config a.yaml', 'not both'],
  ['127.0.0.1:1 --preset eol', 'Allowed choices are eof'],
  ['--preset line', '--preset goes with HOST:PORT'],
  ['--workers 2', 'cluster: { redis'],
  ['--config no-such.yaml', 'no-such.yaml: cannot be read'],
  ['--port 0 listen', '--port stands before "listen"'],
  ['listen --port 0 --config a.xml', 'cannot be used with'],
  ['listen --port 0 --login me', 'GANGWAY_PASSWORD'],
  ['check', "missing required argument 'file'"],
  ['check a b', 'too many arguments'],
  ['probe plant', 'must be HOST:PORT'],
  ['call ftp://127.0.0.1 a b', "the URL must be a gateway's"],
])('gangway %s is wrong usage', async (line, cause) => {
  expect(await runCommand(line.split(' '))).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(cause) })
})

test.each(['check', '--config'])('%s names the file, the line and the key that was meant', async (way) => {
  const file = tempFile('a.yaml', 'targets:\n  plant:\n    address: 127.0.0.1:1\n    maxConections: 1\n')
  const stderr = `gangway: ${file}:4: targets.plant: unknown key "maxConections"; did you mean "maxConnections"?\n`
  expect(await runCommand([way, file])).toEqual({ status: 2, stdout: '', stderr })
})

test('check prints resolved settings without their secrets, and warnings beside them', async () => {
  const secret = 'hunter2-'.repeat(4)
  const commands = { UNLOCK: { args: [{ name: 'pin', secret: true, choices: [secret], pattern: secret }] } }
  const file = tempFile('a.json', {
    targets: {
      plant: { address: '127.0.0.1:1', timeout: '2s', login: [{ send: secret, expect: secret }], commands },
      twin: { address: '127.0.0.1:1' },
    },
    auth: { keys: [{ name: 'ops', key: secret, role: 'all' }], jwt: { secret } },
    roles: { all: { allow: { '*': ['*'] } } },
    cluster: { redis: `redis://:${secret}@127.0.0.1:1` },
  })
  const { status, stdout, stderr } = await runCommand(['check', file])
  expect(status).toBe(0)
  expect(JSON.parse(stdout)).toMatchObject({
    targets: { plant: { timeout: 2000, separator: '##' } },
    auth: { keys: [{ name: 'ops', sha256: '***' }] },
  })
  expect(stdout).not.toContain('hunter2')
  expect(stderr).toMatch(/^gangway: warning: .*a.json:\d+: targets.twin.address: is also the address of "plant"/)
})

test('key makes a new key each time, with settings that work as printed', async () => {
  const [first, second] = [
    await runCommand(['key', '--name', 'Ann: #1', '--role', 'viewer']),
    await runCommand(['key']),
  ]
  const key = /^gw_[\w-]{43}$/m.exec(first.stdout)[0]
  expect(second.stdout).not.toContain(key)
  const file = tempFile('a.yaml', `targets: {}\n${first.stdout.slice(first.stdout.indexOf('auth:'))}`)
  expect(loadSettings(file).settings.auth.keys).toEqual([
    { name: 'Ann: #1', role: 'viewer', sha256: createHash('sha256').update(key).digest('hex') },
  ])
})
