// No caller can lift a mask, and none can spoil another's readings.
import { describe, expect, onTestFinished, test } from 'vitest'
import { KEPT_FOR, RecentSecrets } from '../../protocol/masking/recent-secrets.js'
import { loadSettings } from '../../server/config/load.js'
import { maskSecrets } from '../../server/config/mask.js'
import { buildGateway } from '../../server/gateway.js'
import { described } from '../described/device.js'
import { tempFile } from '../support/cli.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock, startMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'

const post = (url, body, accept = 'application/json') =>
  fetch(new URL('/api/targets/t/call', url), {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept },
    body: JSON.stringify(body),
  })

describe('a secret of the settings', () => {
  const keys = {
    values: { pin: { secret: true, default: '4711' } },
    commands: { open: { send: 'OPEN {pin} {note}' }, ask: { send: 'ASK {note}' } },
  }

  test.for(['4711', '9947112', '4710_4711_4712'])('stays masked for a caller who writes %s', async (note) => {
    const { call } = await described(keys, () => 'OK 4711')
    for (const command of ['open', 'ask']) expect((await call(command, { note })).result.text).toBe('OK ***')
  })

  test('stays masked for a caller who gives it as a secret', async () => {
    const { call } = await described(keys, () => 'OK 4711')
    expect((await call('open', { pin: '4711', note: 'x' })).result.text).toBe('OK ***')
  })

  test('stays masked in another secret value that reads it with padding', async () => {
    const values = { pin: { secret: true, default: '0471' }, code: { secret: true } }
    const commands = { ...keys.commands, code: { send: 'CODE', receive: 'P={code:d}' } }
    const { call } = await described({ values, commands }, () => 'P=00471')
    expect((await call('code')).result).toMatchObject({ text: 'P=***', values: { code: null } })
  })

  test('is not sought in the wire view of a request that does not hold it', async () => {
    const { call } = await described(keys, () => 'OK')
    const { wire } = (await call('ask', { note: '4710_4711' }, { wire: true })).result
    expect(atob(wire.sent)).toBe('ASK 4710_4711\r\n')
  })

  test('of zeros leaves other zeros alone', async () => {
    const { call } = await described(
      { ...keys, values: { pin: { secret: true, default: '0000' } } },
      () => '00000000 0000',
    )
    expect((await call('ask', { note: 'x' })).result.text).toBe('00000000 ***')
  })
})

describe("a caller's secret", () => {
  const keys = {
    errors: 'ERR {reason}',
    values: { pin: { secret: true } },
    commands: {
      auth: { send: 'AUTH {pin}' },
      level: { readOnly: true, send: 'LEVEL', receive: '{level:f}' },
      state: { readOnly: true, send: 'STATE', receive: 'pump {state}' },
      kept: { readOnly: true, maxAge: '1m', send: 'KEPT {pin}', receive: '{level:f}' },
    },
  }
  const replies = { LEVEL: '21.5', STATE: 'pump fault', 'KEPT 21.5': '21.5' }

  test('touches a number only in a shared reply to its own request', async () => {
    const { call } = await described(keys, (line) => replies[line] ?? 'OK')
    await call('auth', { pin: '21.5' })
    expect((await call('level')).result).toEqual({ text: '21.5', fields: ['21.5'], values: { level: 21.5 } })
    expect((await call('kept', { pin: '21.5' })).result).toMatchObject({ text: '***', values: { level: null } })
  })

  test('is forgotten if the listener rejects it, unless it has accepted it before', async () => {
    let verdict = 'ERR no fault'
    const { call } = await described(keys, (line) => replies[line] ?? verdict)
    expect((await call('auth', { pin: 'fault' })).error.data.text).toBe('ERR no ***')
    expect((await call('state')).result.text).toBe('pump fault')
    for (verdict of ['OK', 'ERR busy']) await call('auth', { pin: 'fault' })
    expect((await call('state')).result.text).toBe('pump ***')
  })

  test('is forgotten if it never left, and after a while', () => {
    const recent = new RecentSecrets()
    const textsAt = (now) => recent.at(now).map(({ text }) => text)
    recent.add(['unsent', 'timed out'], 'sent', 0)
    recent.failed({ secrets: ['unsent'], steps: [{}] }, { reason: 'unreachable', sent: false })
    recent.failed({ secrets: ['timed out'], steps: [{}] }, { reason: 'timeout', sent: true })
    expect([textsAt(KEPT_FOR - 1), textsAt(KEPT_FOR)]).toEqual([['timed out'], []])
  })

  test("outlasts another caller's junk", async () => {
    const { call, ws } = await described(keys, (line) => replies[line] ?? 'OK')
    await call('auth', { pin: 'fault' })
    const other = await openRpc(ws)
    for (let n = 0; n < 140; n++)
      await other.request('call', { target: 't', command: 'auth', values: { pin: `junk${n}` } })
    expect((await call('state')).result.text).toBe('pump ***')
  })

  test("does not touch another client's session", async () => {
    const shape = { connection: 'per-client', maxConnections: 2 }
    const { call, ws } = await described({ ...keys, ...shape }, (line) => replies[line] ?? 'OK')
    await call('auth', { pin: 'fault' })
    const { result } = await (await openRpc(ws)).request('call', { target: 't', command: 'state' })
    expect(result.text).toBe('pump fault')
  })

  test('makes only the numbers of such a shared reply nullable, and a password that is no number makes none', async () => {
    const values = { ...keys.values, word: { secret: true, default: 'sesame' } }
    const { rpc } = await described(
      { ...keys, values, commands: { ...keys.commands, say: { send: 'SAY {word}' } } },
      {},
    )
    const { commands } = (await rpc.request('targets')).result[0]
    expect(commands.filter(({ gives }) => gives?.values[0].nullable).map(({ name }) => name)).toEqual(['kept'])
  })
})

test('a kept reply shows no secret that the listener issues', async () => {
  const commands = { pin: { readOnly: true, maxAge: '1m', send: 'PIN?', receive: 'PIN {pin}' } }
  const { call } = await described({ values: { pin: { secret: true } }, commands }, () => 'PIN 1122334')
  expect((await call('pin')).result).toMatchObject({ text: 'PIN ***', values: { pin: '***' } })
})

test('the label of a secret choice is no search word', async () => {
  const values = { on: { secret: true, choices: { true: 'ARMED', false: 'SAFE' } } }
  const commands = { armed: { send: 'ARMED?', receive: '{on}' }, arm: { send: 'SET {on}' }, json: { send: 'J' } }
  const text = '{"ok":true,"armed":false,"safe":1}'
  const { call } = await described({ values, commands }, (line) => (line === 'J' ? text : 'ARMED'))
  expect((await call('armed')).result.values).toEqual({ on: true })
  await call('arm', { on: false })
  expect((await call('json')).result.text).toBe(text)
})

describe('a variable', () => {
  const variable = (name) => `$\{${name}}`
  const environment = { PW: 'open sesame', X: 'Xk9;mQ2,v{L7', WHO: 'alice', DB_USER: 'robert', SITE: 'kitchen' }
  const said = `${Object.values(environment).join(' | ')} | sesame`

  async function start(keys) {
    const mock = await startLineMock((line) => (line.startsWith('READ') ? said : 'OK'))
    const file = tempFile('gangway.json', {
      listen: { port: 0 },
      logLevel: 'error',
      targets: { t: { address: mock.address, preset: 'line', ...keys } },
    })
    const { settings } = loadSettings(file, {}, environment)
    const gateway = await buildGateway(settings, {})
    onTestFinished(() => gateway.close())
    const url = await gateway.listen()
    return { settings, read: async () => (await post(url, { command: 'READ', wire: true })).json() }
  }

  test.for([
    [[`HELLO ${variable('PW')}`], 'PW'],
    [[`AUTH ${variable('PW')}`], 'PW'],
    [[`LOGIN ${variable('DB_USER')} ${variable('X')} 1`], 'X'],
    [[`USER ${variable('WHO')}`, `pass=${variable('X')}`], 'X'],
    [[{ send: 'HI', receive: '{salt}' }, `AUTH ${variable('X')} {salt}`], 'X'],
  ])('in the login %j is masked whole, but no user name is', async ([steps, name]) => {
    const { read, settings } = await start({ login: steps.map((send) => (send.send ? send : { send, expect: 'OK' })) })
    expect((await read()).text).toBe(said.replace(environment[name], '***'))
    expect(JSON.stringify(maskSecrets(settings))).not.toContain(environment[name])
  })

  test('in a command is masked only in the wire view', async () => {
    const { read } = await start({ commands: { READ: { send: `READ ${variable('SITE')}` } } })
    const { text, wire } = await read()
    expect([text, atob(wire.sent)]).toEqual([said, 'READ ***\r\n'])
    expect(atob(wire.received)).not.toContain('kitchen')
  })
})

describe('binary data', () => {
  async function start(data, code = 0x01020304, receive = undefined) {
    const mock = await startMock((socket) => socket.on('data', () => socket.write(data)))
    const t = {
      address: mock.address,
      encoding: 'binary',
      separator: 'none',
      request: 'none',
      reply: { type: 'fixed', size: data.length },
      values: { code: { secret: true, default: code } },
      commands: { open: { send: '\x01{code:u32be}' }, load: { send: '\x02', receive } },
    }
    const { url } = await startGateway({ targets: { t } })
    const download = (command) => post(url, { command }, 'application/octet-stream')
    return { download, call: async (command) => (await post(url, { command })).json() }
  }
  const file = Buffer.concat([Buffer.of(1, 2, 3, 4), Buffer.alloc(4000)])

  test('in bulk is not searched for a secret that its request did not hold', async () => {
    const { download, call } = await start(file)
    expect(Buffer.from(await (await download('load')).arrayBuffer())).toEqual(file)
    expect(await call('load')).toEqual({ base64: file.toString('base64') })
    expect(await call('open')).toHaveProperty('masked')
  })

  test.for([
    ['open', file],
    ['load', file.subarray(0, 8)],
  ])('that must be masked fails as a download: %s', async ([command, data]) => {
    const { download, call } = await start(data)
    const response = await download(command)
    expect([response.status, await response.text()]).toEqual([502, expect.stringContaining('holds a secret')])
    expect(await call(command)).toHaveProperty('masked')
  })

  test('keeps readings that spell a small secret only together', async () => {
    const { call } = await start(Buffer.of(1, 0, 0, 4, 0xd2, 0), 1234, '{a:u16be}{b:u16be}{c:u16be}')
    expect((await call('load')).values).toEqual({ a: 256, b: 4, c: 0xd200 })
  })
})
