import { appendFileSync, readdirSync, statSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { ask } from '../policy/guarded.js'
import { runCli, tempFile } from '../support/cli.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { asCommand, startSetup } from './start.js'

const draft = {
  undeclared: 'allow',
  errors: ['ERR {reason}'],
  commands: { read: { readOnly: true, send: 'T?', receive: 'T={t:f}', values: { t: { unit: '°C' } } } },
}
const variable = (name) => `$\{${name}}`
const meter = () => startLineMock((line) => (line === 'T?' ? 'T=21.5' : `re ${line}`))

const fileFor = ({ address }) => `# The plant
listen: {port: 8080}   # as written
targets:
    # The old one
    meter:
        address: ${address}
        preset: line # CR LF
        login: [ { send: 'AUTH ${variable('PIN')}', expect: re } ]
        errors: NAK

    other: {address: '127.0.0.1:1',   timeout: 007}
# The end
`

test.for(['\n', '\r\n'])(
  'saving keeps comments, order, variables and all other bytes, and takes effect: %j',
  async (newline) => {
    const device = await meter()
    const before = fileFor(device).replaceAll('\n', newline)
    const { signIn, read, file, folder } = await startSetup(device, before, { env: { PIN: 'open-up' } })
    const api = await signIn()
    const { json } = await api('setup/save', { draft })
    expect(json).toMatchObject({ saved: true, yaml: expect.not.stringContaining('open-up') })
    const after = read()
    const [head, tail] = [
      before.slice(0, before.indexOf('    meter:')),
      before.slice(before.indexOf(`${newline}    other`)),
    ]
    expect([after.startsWith(head), after.endsWith(tail), after.split(newline).length]).toEqual([
      true,
      true,
      after.split('\n').length,
    ])
    expect(after).toContain('preset: line # CR LF')
    expect(Object.entries(parse(after).targets.meter).slice(2, 4)).toEqual([
      ['login', [{ send: `AUTH ${variable('PIN')}`, expect: 're' }]],
      ['errors', ['NAK', 'ERR {reason}']],
    ])
    expect([statSync(file).mode & 0o777, readdirSync(folder)]).toEqual([0o640, ['gangway.yaml']])
    expect((await api('targets/meter/commands/read')).json.values).toEqual({ t: 21.5 })
    expect((await api('targets')).json.map(({ name }) => name)).toEqual(['meter'])
    await api('setup/save', { draft: { commands: { renamed: draft.commands.read } } })
    expect(Object.keys(parse(read()).targets.meter.commands)).toEqual(['renamed'])
  },
)

test('a new target joins a file, whose text stays', async () => {
  const before = fileFor({ address: '127.0.0.1:2' })
  const { signIn, read } = await startSetup(await meter(), before, { env: { PIN: 'x' } })
  await (await signIn())('setup/save', { draft })
  expect(read().replace(/^ {4}default:\n( {5}.*\n)+/m, '')).toBe(before)
  expect(Object.keys(parse(read()).targets.default)).toEqual(['address', 'preset', 'errors', 'undeclared', 'commands'])
})

test.for([undefined, 'targets: {}\n'])('a file that has changed meanwhile is not overwritten: %j', async (before) => {
  const { signIn, read, file } = await startSetup(await meter(), before)
  const api = await signIn()
  appendFileSync(file, '# from an editor\n')
  const changed = read()
  expect((await api('setup/save', { draft })).json).toMatchObject({
    saved: false,
    fault: expect.stringContaining('has changed'),
  })
  expect(read()).toBe(changed)
  expect((await api('setup/save', { draft })).json.saved).toBe(true)
  expect(read()).toContain('# from an editor')
})

test('a browser can name no address, file or variable', async () => {
  const device = await meter()
  const { signIn, read } = await startSetup(device, undefined, { env: { HELD: 'a secret' } })
  const api = await signIn()
  const named = [
    { address: '127.0.0.1:1' },
    { preset: './other.yaml' },
    { tls: { ca: 'ca.pem' } },
    { commands: { '<<': {} } },
    { login: [] },
  ]
  for (const keys of named) expect((await api('setup/save', { draft: keys })).status, JSON.stringify(keys)).toBe(400)
  expect((await api('setup/probe', { sends: [], address: '127.0.0.1:1' })).status).toBe(400)
  expect(read()).toBeUndefined()
  const texts = [`${variable('HELD')} x`, `$${variable('HELD')} x`, `x\n  address: ${variable('HELD')}`]
  for (const text of texts) {
    const commands = { say: { send: text.replace(/\n/, ''), values: { HELD: { default: 'mine', unit: text } } } }
    expect((await api('setup/save', { draft: { commands } })).json.saved).toBe(true)
    await api('targets/default/commands/say', {})
    expect((await api('targets')).json[0].commands[0].values[0].unit).toBe(text)
  }
  expect(device.received).toEqual(['$mine x', '$$mine x', 'x  address: $mine'])
})

test('a faulty description, and a change that an anchor would carry to another target, are not saved', async () => {
  const device = await meter()
  const before = `targets:\n  a: &shared\n    address: ${device.address}\n    preset: line\n  b: { <<: *shared, address: '127.0.0.1:1' }\n`
  const { signIn, read } = await startSetup(device, before)
  const api = await signIn()
  expect((await api('setup/save', { draft })).json.fault).toContain('anchor')
  expect((await api('setup/save', { draft: { commands: { a: { send: '{x:zz}' } } } })).json.fault).toContain(
    'unknown format',
  )
  expect(read()).toBe(before)
})

test('its address works once, on loopback, and an ordinary gateway has no such route', async () => {
  const { base, code, signIn } = await startSetup(await meter(), undefined, { start: asCommand })
  const status = async (path, more) => (await ask(`${base}api/${path}`, more)).status
  expect(base).toMatch(/^http:\/\/127\.0\.0\.1:/)
  expect(await status('setup/session', { body: { code: 'x'.repeat(code.length) } })).toBe(401)
  expect(await status('setup/session', { body: { code }, headers: { origin: 'http://other.example' } })).toBe(403)
  await signIn()
  expect(await status('setup/session', { body: { code } })).toBe(401)
  for (const token of [undefined, code])
    expect([await status('setup/save', { token, body: { draft } }), await status('targets', { token })]).toEqual([
      401, 401,
    ])
  const { url } = await startGateway({ targets: {} })
  expect((await ask(`${url}/api/setup/save`, { body: { draft } })).status).toBe(404)
})

test.for([
  ['gangway.json', '{}', 'writes YAML'],
  ['gangway.yaml', 'targets: [', 'gangway.yaml:1'],
])('%s with %j is refused at the start', async ([name, text, cause]) => {
  expect(await runCli(['setup', '127.0.0.1:1', tempFile(name, text), '--port', '0'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  })
})
