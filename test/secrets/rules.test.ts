// What is masked, for whom, and what stays as the listener said it.
import { describe, expect, test } from 'vitest'
import { Dialect } from '../../protocol/dialect/dialect.js'
import { Mask } from '../../protocol/masking/mask.js'
import { Secret } from '../../protocol/masking/secret.js'
import { StreamMask } from '../../protocol/masking/stream-mask.js'
import { resolveSettings } from '../../server/config/resolve.js'
import { codecFor } from '../../server/encoding.js'
import { described } from '../described/device.js'
import { startGateway } from '../support/gateway.js'
import { startMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'

/** A listener whose reply to `read` is the test's to choose. */
async function withPin(pin, receive, more = {}) {
  let reply = ''
  const values = { pin: { secret: true, default: pin }, ...more }
  const commands = { unlock: { send: 'PIN {pin}' }, read: { readOnly: true, send: 'READ', receive } }
  const device = await described({ values, commands }, () => reply)
  const read = async (text, params = {}) => {
    reply = text
    return (await device.call('read', undefined, params)).result
  }
  return { ...device, read }
}

describe('a reading', () => {
  test('that holds the digits of a short secret is left alone', async () => {
    const { read } = await withPin('1234', '{count:d} {level:f}')
    for (const text of ['51234 21.1234', '12345 1234.5', '123 11234.0']) {
      const [count, level] = text.split(' ').map(Number)
      expect(await read(text)).toEqual({ text, fields: text.split(' '), values: { count, level } })
    }
  })

  test('that equals the secret is null, keeps its alarm, and leaves its neighbours', async () => {
    const { read } = await withPin('1234', '{count:d} {level:f}', { level: { alarm: { above: 1000 } } })
    for (const spelled of ['1234', '01234', '1234.00', '1.234E+03']) {
      const values = { count: 7, level: null }
      const shown = { text: '7 ***', fields: ['7', '***'], values, levels: { level: 'alarm' }, masked: true }
      expect(await read(`7 ${spelled}`)).toEqual(shown)
    }
  })

  test('that no template reads is spared too, unless the request held the secret', async () => {
    const { read, call } = await withPin('1234', undefined)
    expect((await read('7,51234,8 21.1234 a1234b')).text).toBe('7,51234,8 21.1234 a***b')
    expect((await call('unlock')).result.text).toBe('7,***,8 21.1234 a***b')
  })

  test.for(['1', '12', '123', '0000'])('is not touched by the secret %s', async (pin) => {
    const { read } = await withPin(pin, '{a:d},{b:d},{c:d},{d:f},{e:d}')
    const reply = await read('1,12,123,0.0000,0')
    expect([reply.values, reply.masked]).toEqual([{ a: 1, b: 12, c: 123, d: 0, e: 0 }, undefined])
  })
})

test('a short secret is masked in its own slots, and nowhere else', async () => {
  const values = { pin: { secret: true, default: 1 } }
  const commands = { open: { send: 'OPEN {door:d} {pin:d}', receive: '{=door} {=pin} {pin:d} {count:d}' } }
  const { call, url } = await described({ values, commands }, () => '1 1 1 11')
  const { result } = await call('open', { door: 1 })
  expect(result).toMatchObject({ text: '1 *** *** 11', values: { pin: null, count: 11 }, masked: true })
  const headers = { 'content-type': 'application/json', accept: 'application/octet-stream' }
  const body = JSON.stringify({ command: 'open', values: { door: 1 } })
  expect(await (await fetch(`${url}/api/targets/t/call`, { method: 'POST', headers, body })).text()).toBe(
    '1 *** *** 11',
  )
})

test('a longer number is no reading if a request has made it of the secret', async () => {
  const values = { pin: { secret: true, default: 4711 } }
  const commands = { open: { send: 'OPEN {door:d}.{pin:d}', receive: 'OPEN {code:f}' } }
  const { call } = await described({ values, commands }, (line) => line)
  const { result } = await call('open', { door: 3 }, { wire: true })
  const wire = { sent: btoa('OPEN ***\r\n'), received: btoa('OPEN ***\r\n') }
  expect(result).toMatchObject({ text: 'OPEN ***', values: { code: null }, wire })
})

test('a secret value under `record` is known before its first poll', () => {
  const commands = {
    read: { readOnly: true, send: 'READ {pin}', receive: '{level:d}', values: { pin: { secret: true } } },
  }
  const target = {
    address: '127.0.0.1:1',
    preset: 'line',
    commands,
    record: [{ command: 'read', values: { pin: 'sesame' } }],
  }
  const { t } = resolveSettings({ targets: { t: target } }).targets
  expect(new Dialect(t, codecFor('utf-8')).secrets.declared).toEqual(['sesame'])
})

test('a secret is masked across fields and slots', async () => {
  const { read } = await withPin('open sesame', '{one} {two} {three}')
  expect(await read('reopen sesames now')).toMatchObject({
    fields: ['re***', '***s', 'now'],
    values: { one: 're***', two: '***s', three: 'now' },
  })
})

test('on a binary target the bytes behind a secret keep their offsets', async () => {
  const mock = await startMock((socket) => socket.on('data', (bytes) => socket.write(Buffer.of(...bytes, 0, 44))))
  const t = {
    address: mock.address,
    encoding: 'binary',
    separator: 'none',
    request: 'none',
    reply: { type: 'fixed', size: 9 },
    values: { pin: { secret: true, default: 4711 }, code: { secret: true, default: 0x01020304 } },
    commands: {
      bare: { send: '\x03\0\0{code:u32be}' },
      read: { send: '\x03{pin:u16be}{code:u32be}', receive: '\x03{a:u16be}{halves:u16be}{_:u16be}{level:u16be}' },
    },
  }
  const rpc = await openRpc((await startGateway({ targets: { t } })).ws)
  const call = async (command) => (await rpc.request('call', { target: 't', command })).result
  expect(await call('bare')).toEqual({ base64: btoa('\x03\0\0****\0,'), masked: true })
  const values = { a: null, halves: null, level: 44 }
  expect(await call('read')).toEqual({ base64: btoa('\x03******\0,'), values, masked: true })
})

test('a secret is masked in a reply of another encoding, and in its bytes', async () => {
  const mock = await startMock((socket) => socket.on('data', () => socket.write('is pässwört\r\n', 'latin1')))
  const values = { word: { secret: true, default: 'pässwört' } }
  const t = { address: mock.address, preset: 'line', values, commands: { say: { send: 'SAY {word}' } } }
  const rpc = await openRpc((await startGateway({ targets: { t } })).ws)
  const { result } = await rpc.request('call', { target: 't', command: 'say' })
  expect(result).toMatchObject({ text: 'is ***', base64: btoa('is ***'), lossy: true, masked: true })
})

describe('a secret that a caller gave', () => {
  async function start() {
    let last = ''
    const answer = (line) => {
      if (line.startsWith('SET')) last = line.slice(4)
      return line === 'KEY?' ? 'KEY issued-key' : line.startsWith('SAY') ? line : `PIN ${last}`
    }
    const keys = {
      values: { pin: { secret: true }, key: { secret: true } },
      commands: {
        set: { send: 'SET {pin}', receive: 'PIN {pin}' },
        last: { readOnly: true, send: 'LAST', receive: 'PIN {words}' },
        pin: { readOnly: true, send: 'PIN?', receive: 'PIN {pin}' },
        key: { readOnly: true, send: 'KEY?', receive: 'KEY {key}' },
        say: { send: 'SAY {words}' },
      },
    }
    const device = await described(keys, answer)
    const own = await device.call('set', { pin: 'hunter2' })
    return { ...device, own, t: { address: device.mock.address, preset: 'line', ...keys } }
  }

  test('is in the reply to that call, and in no other, also after a reload', async () => {
    const { own, call, reload, t } = await start()
    expect(own.result).toEqual({ text: 'PIN hunter2', fields: ['PIN', 'hunter2'], values: { pin: 'hunter2' } })
    expect((await call('pin')).result).toMatchObject({ text: 'PIN ***', values: { pin: '***' } })
    await reload({ targets: { t } })
    expect((await call('last')).result).toMatchObject({ text: 'PIN ***', values: { words: '***' } })
  })

  test('is masked for another caller who writes it too', async () => {
    const { call } = await start()
    expect((await call('say', { words: 'hunter2' })).result.text).toBe('SAY ***')
  })

  test('differs from one that the listener issues, which goes to each caller and to no watcher', async () => {
    const { call, rpc } = await start()
    for (let round = 0; round < 2; round++) expect((await call('key')).result.values).toEqual({ key: 'issued-key' })
    await rpc.request('watch', { target: 't', command: 'key', every: 100 })
    await expect.poll(() => rpc.events()[0]).toMatchObject({ text: 'KEY ***', values: { key: '***' }, masked: true })
  })
})

test("an event's secret slot is masked for subscribers, and read by the call that awaits it", async () => {
  const keys = {
    values: { code: { secret: true } },
    events: { code: 'CODE {code:d} door {door:d}' },
    commands: { code: { send: 'CODE?', receive: { event: 'code' } } },
  }
  const { call, rpc } = await described(keys, () => 'CODE 12 door 12')
  await rpc.request('subscribe', { target: 't' })
  expect((await call('code')).result.values).toEqual({ code: 12, door: 12 })
  await expect.poll(rpc.events).toMatchObject([{ text: 'CODE *** door 12', values: { code: null, door: 12 } }])
})

test.for([
  [[{ send: 'PASS sesame' }], ['sesame']],
  [[{ send: 'LOGIN##admin##sesame' }], []],
  [[{ send: '{"auth":"sesame"}' }], ['sesame']],
  [[{ send: 'admin', expect: 'Password' }, { send: 'sesame' }], ['sesame']],
  [[{ send: 'CONNECT {"pass":"open sesame","user":"alice"}' }], ['open sesame']],
  [[{ send: 'HELLO pw=sesame mode=fast' }], ['sesame']],
  [[{ send: 'PWR STANDBY' }, { send: 'BYPASS ENABLE' }], []],
  [[{ send: 'HELLO hunter2' }], []],
  [[{ send: 'AUTH alice sesame' }], ['sesame']],
  [[{ send: 'HELLO pass=Summer24;x!' }], ['Summer24;x!', 'Summer24']],
  [[{ send: 'LOGIN admin' }, { send: 'PASS sesame', expect: 'password ok' }, { send: 'MODE REMOTE' }], ['sesame']],
  [
    ['PORT RS232', 'SYST:KEY LOCK', 'SUBSCRIBE zone1', 'SYST:PIN:MODE FAST', 'AUTH PLAIN'].map((send) => ({ send })),
    [],
  ],
  [[{ receive: 'HI {_}' }, { send: 'PASS sesame' }], ['sesame']],
  [[{ send: 'MODE REMOTE' }, { send: 'BAUD 9600' }, { send: 'USER alice' }], []],
])('the passwords of the login %j are %j', ([login, passwords]) => {
  const { t } = resolveSettings({ targets: { t: { address: '127.0.0.1:1', preset: 'line', login } } }).targets
  expect(new Dialect(t, codecFor('utf-8')).secrets.declared).toEqual(passwords)
})

test('only a target with secrets says that its numbers may be null', async () => {
  const givesOf = async ({ rpc }) => (await rpc.request('targets')).result[0].commands.at(-1).gives.values
  const receive = '{count:d} {mode} {name}'
  const mode = { choices: ['on', 'off'] }
  const guarded = await withPin('1234', receive, { mode })
  const open = await described({ values: { mode }, commands: { read: { send: 'READ', receive } } }, {})
  expect((await givesOf(guarded)).map(({ nullable }) => nullable)).toEqual([true, undefined, undefined])
  expect((await givesOf(open)).map(({ nullable }) => nullable)).toEqual([undefined, undefined, undefined])
  expect(await (await fetch(`${guarded.url}/api/openapi.json`)).text()).toContain('"count":{"type":["integer","null"]')
})

test("a command's secret is still masked when a reload has changed only other commands", async () => {
  const open = { send: 'OPEN {pin:X}', values: { pin: { secret: true, default: 0xc0ffee } } }
  const { call, reload, mock } = await described({ commands: { open } }, () => 'C0FFEE')
  await reload({
    targets: { t: { address: mock.address, preset: 'line', commands: { open, last: { send: 'LAST' } } } },
  })
  expect((await call('last')).result.text).toBe('***')
})

test('a target without secrets has nothing to mask with', () => {
  const { t } = resolveSettings({ targets: { t: { address: '127.0.0.1:1', preset: 'scpi' } } }).targets
  expect(new Dialect(t, codecFor('utf-8')).secrets).toBeUndefined()
})

test('a stream is masked alike wherever it is cut', () => {
  const declared = [new Secret('hunter2'), new Secret('1234')]
  const mask = new Mask({ declared, reach: 0, hidesSlot: () => true }, codecFor('utf-8'), [])
  const bytes = Buffer.from('a HUNTER2 b 01234.0 c 21.1234 hunt hunter2')
  for (let first = 0; first <= bytes.length; first++) {
    for (let second = first; second <= bytes.length; second++) {
      const stream = new StreamMask()
      const pieces = [bytes.subarray(0, first), bytes.subarray(first, second), bytes.subarray(second)]
      const shown = Buffer.concat(pieces.map((piece, index) => stream.next(piece, mask, index === 2)))
      expect(String(shown).replace(/\*+/g, '***'), `${first} ${second}`).toBe('a *** b *** c 21.1234 hunt ***')
    }
  }
})

test('a stream holds no digits back if no secret is a number', () => {
  const mask = new Mask({ reach: 0, hidesSlot: () => true }, codecFor('utf-8'), [])
  expect(String(Buffer.from(new StreamMask().next(Buffer.from('level 21'), mask, false)))).toBe('level 21')
})
