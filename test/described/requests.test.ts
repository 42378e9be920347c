import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { startMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'
import { described, oven, ovenReplies } from './device.js'

const refused = failure(4400, 'invalid_command', false)
const ok = () => 'OK'

test('values, args, defaults and a text make the same request', async () => {
  const { call, ask, mock, url } = await described(oven, ovenReplies)
  const result = { text: '1,355.5', values: { mode: 'heat', kelvin: 355.5 }, levels: { kelvin: 'warn' } }
  for (const params of [
    { command: 'status', values: { loop: 2 } },
    { command: 'STATUS', args: ['2'] },
    { command: 'status', args: [2] },
    { text: 'stat?   +2' },
    { base64: btoa('STAT? 2') },
  ]) {
    expect(await ask(params)).toMatchObject({ result })
  }
  expect((await call('status')).result).toEqual({
    text: '0,20',
    fields: ['0,20'],
    values: { mode: 'idle', kelvin: 20 },
  })
  const body = JSON.stringify({ command: 'status', values: { loop: 2 } })
  const headers = { 'content-type': 'application/json' }
  expect(await (await fetch(`${url}/api/targets/t/call`, { method: 'POST', headers, body })).json()).toMatchObject(
    result,
  )
  expect(mock.received).toEqual([...Array(5).fill('STAT? 2'), 'STAT? 1', 'STAT? 2'])
})

test('requests that no separator can build are declared, in either letter case', async () => {
  const commands = {
    read: { send: 'KRDG? {input}' },
    set: { send: 'SP{degrees:+06.1f}' },
    t: { send: 't' },
    T: { send: 'T' },
  }
  const { call, ask, mock } = await described({ commands, caseSensitive: true }, ok)
  await call('read', { input: 'A' })
  await call('set', { degrees: 21.5 })
  await call('t')
  await ask({ text: 'T' })
  expect(mock.received).toEqual(['KRDG? A', 'SP+021.5', 't', 'T'])
})

test.each([
  [{ command: 'read', values: { input: '1;*RST' } }, 'input must be'],
  [{ command: 'status', values: { loop: '1;*RST' } }, 'loop must be an integer from 1 to 2'],
  [{ command: 'status', values: { lop: 1 } }, 'there is no value "lop"'],
  [{ command: 'status', args: [1, 2] }, 'too many'],
  [{ command: 'setpoint', values: { kelvin: 401 } }, 'kelvin must be'],
  [{ command: 'setpoint' }, 'kelvin is missing'],
  [{ command: 'say', values: { words: 'a\r\n*RST' } }, 'words holds what starts or ends a frame'],
  [{ text: 'STAT? 3' }, 'loop must be'],
  [{ text: 'status' }, 'not a request that status sends'],
  [{ text: '*OPC?' }, 'declares'],
])('%j is refused, and nothing is sent', async (params, message) => {
  const say = { send: 'SAY {words}', values: { words: { pattern: '(?s).*' } } }
  const commands = { ...oven.commands, read: { send: 'KRDG? {input}' }, say }
  const { ask, mock } = await described({ ...oven, commands }, ok)
  const response = await ask(params)
  expect(response).toMatchObject(refused)
  expect(response.error.message).toContain(message)
  expect(mock.connections).toBe(0)
})

test("a template's own text and a counted value may hold the terminator", async () => {
  const store = { send: 'set {size:d}\r\n{data}', values: { size: { lengthOf: 'data' } } }
  const { call, mock } = await described({ commands: { store } }, (line) => (line === 'b' ? 'STORED' : undefined))
  expect(await call('store', { data: 'a\r\nb' })).toMatchObject({ result: { text: 'STORED' } })
  expect(mock.received).toEqual(['set 4', 'a', 'b'])
})

test("a command's values go key by key over the target's", async () => {
  const gentle = { send: 'SETP {kelvin:.1f}', values: { kelvin: { max: 300 } } }
  const { call, rpc } = await described({ ...oven, commands: { ...oven.commands, gentle } }, ok)
  expect(await call('gentle', { kelvin: 301 })).toMatchObject(refused)
  expect(await call('gentle', { kelvin: -1 })).toMatchObject(refused)
  const [target] = (await rpc.request('targets')).result
  expect(target.commands[2].values).toMatchObject([{ name: 'kelvin', min: 0, max: 300, unit: 'K' }])
})

test('targets tells values and events, and no template', async () => {
  const [target] = (await (await described(oven, ok)).rpc.request('targets')).result
  expect(target).toMatchObject({
    preset: 'line',
    events: [{ name: 'alarm', values: [{ name: 'loop' }, { name: 'text', type: 'text' }] }, { name: 'door' }],
    commands: [
      {
        name: 'status',
        values: [{ name: 'loop', type: 'integer', min: 1, max: 2, default: 1 }],
        gives: { values: [{ name: 'mode', labels: ['idle', 'heat'] }, { unit: 'K' }] },
      },
      { name: 'setpoint', confirm: true, args: [{ name: 'loop', optional: true }, { name: 'kelvin' }] },
    ],
  })
  expect(JSON.stringify(target)).not.toMatch(/STAT\?|SETP |ALM|ERR/)
})

test('a command without send takes values by the names of its arguments, and reads its reply', async () => {
  const commands = { GET: { args: [{ name: 'key' }], receive: 'N={n:d}' } }
  const { call, ask } = await described({ commands }, { 'GET 7': 'N=3' })
  expect((await call('GET', { key: 7 })).result.values).toEqual({ n: 3 })
  expect((await ask({ text: 'get 7' })).result.values).toEqual({ n: 3 })
})

test('a command has its own request framing and replyTimeout', async () => {
  await useVirtualTime()
  const mock = await startMock((socket) => socket.on('data', (bytes) => mock.received.push(String(bytes))))
  const commands = { poll: { send: '?', request: 'none', replyTimeout: '80ms' } }
  const { ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'line', commands } } })
  const response = await (await openRpc(ws)).request('call', { target: 't', command: 'poll' })
  expect(response).toMatchObject(failure(4504, 'timeout', true))
  expect(response.error.message).toContain('80 ms')
  await expect.poll(() => mock.received).toEqual(['?'])
})

const keys = ['admin', 'reader'].map((role) => ({ name: role, role, key: `${role}-0123456789abcdef` }))
const roles = { admin: { allow: { t: ['*'] } }, reader: { allow: { t: ['status'] } } }

test('undeclared commands pass for roles with *, and get round no bound', async () => {
  const settings = { auth: { keys }, roles }
  const open = { ...oven, undeclared: 'allow', silent: '^[^?]*$' }
  const { ask, ws, mock } = await described(open, { ...ovenReplies, 'X?': 'x', IDN: undefined }, { settings })
  const reader = await openRpc(ws, { token: keys[1].key })
  expect(await reader.call('t', 'STAT? 1')).toHaveProperty('result.values.kelvin', 20)
  for (const text of ['X?', 'IDN', 'SETP 1,20', 'status now'])
    expect(await reader.call('t', text)).toMatchObject(failure(4403, 'forbidden', false))
  for (const text of ['SETP 1,999', 'setp 1,999', ' SETP\t1,999', '*CLS;SETP 1,999', 'SETP 1,20;SETP 1,999'])
    expect(await ask({ text }), text).toMatchObject(refused)
  expect(await ask({ command: 'SETP', args: ['1,999'] })).toMatchObject(refused)
  expect(await ask({ text: '*CLS' })).toMatchObject({ result: { text: '' } })
  expect(await ask({ text: 'X?' })).toMatchObject({ result: { text: 'x' } })
  expect(mock.received).toEqual(['STAT? 1', '*CLS', 'X?'])
})

test('middleware and the audit see a text by the name of its command', async () => {
  const [seen, log] = [[], recordLog()]
  const options = { log, middleware: [{ commands: ['setpoint'], before: (call) => void seen.push(call) }] }
  const { ask, mock } = await described(oven, ovenReplies, { settings: { audit: true }, options })
  expect(await ask({ text: 'setp 2,21.504' })).toHaveProperty('result.text', '1')
  expect(mock.received).toEqual(['SETP 2,21.50', '*OPC?'])
  expect(seen).toMatchObject([{ command: 'SETPOINT', args: ['2', '21.5'], values: { loop: 2, kelvin: 21.5 } }])
  expect(log.named('audit')).toMatchObject([{ command: 'setpoint' }])
})

test('a text sets off no further steps unless the first tells the command', async () => {
  const output = (state) => ({ steps: [{ send: 'INST {channel:d}', reply: 'none' }, { send: `OUTP ${state}` }] })
  const { ask } = await described({ commands: { on: output('ON'), off: output('OFF') } }, ok)
  expect(await ask({ text: 'INST 1' })).toMatchObject(refused)
})

test('a role allows a described command on a binary target, whose errors are rejections', async () => {
  const mock = await startMock((socket) =>
    socket.on('data', (bytes) => socket.write(Buffer.from(bytes[2] === 1 ? [3, 1, 44] : [0x83, 0, 2]))),
  )
  const t = {
    address: mock.address,
    encoding: 'binary',
    separator: 'none',
    request: 'none',
    reply: { type: 'fixed', size: 3 },
    errors: '\x83{exception:u16be}',
    values: { exception: { choices: { 'illegal address': 2 } }, level: { scale: 0.1 } },
    commands: { status: { send: '\x03{at:u16be}', receive: '\x03{level:u16be}' }, IDN: { send: '\x06{at:u16be}' } },
  }
  const { ws } = await startGateway({ targets: { t }, auth: { keys }, roles })
  const reader = await openRpc(ws, { token: keys[1].key })
  const ask = (params) => reader.request('call', { target: 't', ...params })
  expect((await ask({ command: 'status', args: [1] })).result.values).toEqual({ level: 30 })
  expect(await ask({ base64: btoa('\x06\0\x01') })).toMatchObject(failure(4403, 'forbidden', false))
  expect((await ask({ base64: btoa('\x03\0\x09') })).error).toMatchObject({
    message: expect.stringContaining('illegal address'),
    data: { reason: 'rejected', base64: btoa('\x83\0\x02'), values: { exception: 'illegal address' } },
  })
  const plain = await openSocket(`${ws}/ws/t`, { headers: { authorization: `Bearer ${keys[1].key}` } })
  plain.socket.send(Buffer.of(3, 0, 1))
  await expect.poll(() => plain.messages).toEqual([Buffer.of(3, 1, 44)])
})

test('a secret shows in no error, wire view, target or log', async () => {
  const log = recordLog()
  const keys = {
    errors: 'ERR {reason}',
    values: { password: { secret: true, default: 'hunter22' } },
    commands: { open: { send: 'OPEN {door:d} {password}', receive: 'OK' } },
  }
  const replies = { 1: 'OK', 2: 'ERR hunter22 is wrong', 3: 'what is hunter22', 4: 'OK\r\nHUNTER22' }
  const { call, rpc } = await described(keys, (line) => replies[line[5]], { options: { log } })
  const told = [await rpc.request('targets')]
  for (const door of [1, 2, 3, 4]) told.push(await call('open', { door }, { wire: true }))
  expect(atob(told[1].result.wire.sent)).toBe('OPEN 1 ***\r\n')
  expect(told[2].error.data).toMatchObject({ text: 'ERR *** is wrong', values: { reason: '*** is wrong' } })
  expect(told[3].error.message).toContain('"what is ***"')
  await expect.poll(() => log.named('stray')).toHaveLength(1)
  expect(JSON.stringify([told, log.lines, await rpc.request('targets')])).not.toMatch(/hunter22/i)
})
