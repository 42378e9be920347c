import { connect } from 'node:net'
import { setTimeout as idle } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { refusal as refusalOf, targetOf } from '../config/samples.js'
import * as daemons from '../support/daemons.js'
import { describeWith } from '../support/programs.js'
import { awkward, everyByte, rejected, servePreset, unsent } from './harness.js'

const { needs, account } = daemons
const credentials = (password = account.password) => ({
  values: { user: { default: account.user }, password: { default: password } },
})
const shutOut = { reason: 'unreachable', sent: false, message: expect.stringContaining('login') }

test.for(['pop3', 'telnet', 'varnish', 'pjlink'])('%s says what to write when its password is missing', (preset) => {
  expect(refusalOf(() => targetOf({ preset }))).toMatch(/values: \{ (password|secret): \{ default:/)
})

describeWith(needs.zabbix, 'zabbix', () => {
  test('items, and one that the agent lacks', async () => {
    const { read, refusal } = await servePreset('zabbix', await daemons.startZabbix())
    expect(await read('ping')).toEqual({ up: 1 })
    expect(await read('get', { key: 'agent.hostname' })).toEqual({ value: 'agent.test' })
    expect((await read('memory')).available).toBeGreaterThan(0)
    for (const command of ['uptime', 'load', 'disk'])
      expect(Object.values(await read(command))).toEqual([expect.any(Number)])
    expect(await refusal('get', { key: 'no.such' })).toMatchObject(rejected({ reason: 'Unsupported item key.' }))
  })

  test('twenty callers, of whom one sends malformed values', async () => {
    const { crowd } = await servePreset('zabbix', await daemons.startZabbix())
    const malformed = ['', 'agent.ping\nagent.ping', 'a b', 'say[\0]', { key: 1 }]
    await crowd(async ({ read, refusal }, n, index) => {
      if (index === 0) expect(await refusal('get', { key: malformed[n] })).toMatchObject(unsent)
      else expect(await read('get', { key: `say[${n}]` })).toEqual({ value: `${n}` })
    })
  })

  test("an idle spell past the agent's timeout loses no call", async () => {
    const { read } = await servePreset('zabbix', await daemons.startZabbix({ timeoutSeconds: 1 }))
    await read('ping')
    await idle(1500)
    expect(await read('ping')).toEqual({ up: 1 })
  })
})

describeWith(needs.qemu, 'qmp', () => {
  test('commands, their events, and an error', async () => {
    const { read, call, refusal, listen } = await servePreset('qmp', await daemons.startQmp())
    const events = await listen()
    expect(await read('status')).toEqual({ status: 'prelaunch', running: false })
    await call('cont')
    expect(await read('status')).toEqual({ status: 'running', running: true })
    await call('stop')
    await expect.poll(() => events.map(({ values }) => values.type)).toEqual(['RESUME', 'STOP'])
    expect((await read('version')).major).toBeGreaterThan(5)
    expect(await refusal('query', { what: 'nothing' })).toMatchObject(rejected({ class: 'CommandNotFound' }))
  })

  test('twenty callers, of whom one sends malformed values', async () => {
    const { crowd } = await servePreset('qmp', await daemons.startQmp())
    const malformed = ['status"}{"execute":"quit', 'a\nb', 'a b', '\\', null]
    await crowd(async ({ read, call, refusal }, n, index) => {
      if (index === 0) return expect(await refusal('query', { what: malformed[n] })).toMatchObject(unsent)
      await call(n % 2 ? 'stop' : 'cont')
      expect((await refusal('query', { what: `n${n}` })).values.reason).toContain(`query-n${n} `)
      expect(await read('query', { what: 'name' })).toEqual({ result: {} })
    })
  })
})

describeWith(needs.nats, 'nats', () => {
  test('any message reaches subscribers whole', async () => {
    const { call, listen } = await servePreset('nats', await daemons.startNats())
    const events = await listen('message')
    for (const payload of awkward) await call('publish', { subject: 'plant.oven', payload })
    await expect.poll(() => events.length).toBe(awkward.length)
    expect(events.map(({ values }) => values)).toEqual(awkward.map((payload) => ({ subject: 'plant.oven', payload })))
    await call('publishbytes', { subject: 'raw', payload: everyByte })
    await expect.poll(() => events.length).toBe(awkward.length + 1)
    expect(events.at(-1)).toMatchObject({ lossy: true })
    expect(events.at(-1).values).toBeUndefined()
  })

  test('a subject that is denied is rejected', async () => {
    const { call, refusal } = await servePreset('nats', await daemons.startNats({ denied: 'secret' }), credentials())
    expect(await refusal('publish', { subject: 'secret', payload: 'x' })).toMatchObject(
      rejected({ reason: expect.stringContaining('Permissions Violation') }),
    )
    expect((await call('ping')).text).toBe('PONG')
  })

  test('twenty callers', async () => {
    const { crowd, listen } = await servePreset('nats', await daemons.startNats())
    const events = await listen()
    await crowd(async ({ call }, n) => {
      expect((await call('publish', { subject: `s.${n}`, payload: `PONG\r\n${n}` })).text).toBe('+OK')
      expect((await call('ping')).text).toBe('PONG')
    })
    await expect
      .poll(() => events.filter(({ values }) => values.payload === `PONG\r\n${values.subject.slice(2)}`).length)
      .toBe(100)
  })

  test("the server's pings are answered, so a subscriber misses nothing", async () => {
    const server = await daemons.startNats({ pingInterval: 100, maxPings: 1 })
    const { listen, bytes } = await servePreset('nats', server)
    const events = await listen()
    const start = await bytes('received')
    await expect.poll(() => bytes('received')).toBeGreaterThan(start + 500)
    const other = connect(server.port, '127.0.0.1')
      .on('error', () => {})
      .resume()
    onTestFinished(() => void other.destroy())
    other.write('CONNECT {}\r\nPUB late 2\r\nhi\r\n')
    await expect.poll(() => events.map(({ values }) => values)).toEqual([{ subject: 'late', payload: 'hi' }])
  })
})

describeWith(needs.nut, 'nut', () => {
  const login = [
    { send: `USERNAME ${account.user}`, expect: '^OK$' },
    { send: `PASSWORD ${account.password}`, expect: '^OK$' },
  ]

  test('readings, lists, a quoted text and errors', async () => {
    const { read, call, refusal } = await servePreset('nut', await daemons.startNut())
    expect((await call('list')).rows).toEqual([{ ups: 'rack', about: 'In the rack' }])
    expect(await read('status', { ups: 'rack' })).toMatchObject({
      status: ['OL'],
      charge: 64,
      input: 229.5,
      output: null,
    })
    expect(await read('get', { ups: 'rack', variable: 'ups.model' })).toEqual({ value: 'Rack "B" 1500' })
    expect(await refusal('status', { ups: 'none' })).toMatchObject(rejected({ reason: 'UNKNOWN-UPS' }))
    expect(await refusal('set', { ups: 'rack', variable: 'ups.status', value: 'OB' })).toMatchObject(rejected())
  })

  test('behind a login a variable is set, and a low battery is an alarm', async () => {
    const { call } = await servePreset('nut', await daemons.startNut(), { login })
    await call('set', { ups: 'rack', variable: 'ups.status', value: 'OB LB' })
    await expect.poll(async () => (await call('status', { ups: 'rack' })).levels).toEqual({ status: 'alarm' })
  })

  test('twenty callers, with replies of one line and of many', async () => {
    const { crowd } = await servePreset('nut', await daemons.startNut())
    await crowd(async ({ read, call, refusal }) => {
      expect((await call('variables', { ups: 'rack' })).rows).toContainEqual({
        variable: 'battery.charge',
        value: '64',
      })
      expect(await read('get', { ups: 'rack', variable: 'input.voltage' })).toEqual({ value: '229.5' })
      expect(await refusal('variables', { ups: 'none' })).toMatchObject(rejected())
    })
  })

  // upsd's minute cannot be shortened.
  test('a connection outlives a minute of silence', { timeout: 120_000 }, async () => {
    const { ask } = await servePreset('nut', await daemons.startNut(), { idleTimeout: '5m' })
    await ask({ command: 'version' })
    await idle(64_000)
    expect((await ask({ command: 'version', wire: true })).wire.connectMs).toBe(0)
  })
})

describeWith(needs.pop3, 'pop3', () => {
  test('a mailbox, and a mail whose lines look like replies', async () => {
    const { read, call, refusal } = await servePreset('pop3', await daemons.startPop3(), credentials())
    expect(await read('STAT')).toMatchObject({ messages: 21 })
    expect((await call('LIST')).rows).toHaveLength(21)
    expect((await read('RETR', { number: 21 })).message).toBe(daemons.mail[20].trimEnd())
    expect(await refusal('RETR', { number: 22 })).toMatchObject(rejected())
    await call('DELE', { number: 1 })
    expect((await call('UIDL')).rows[0].number).toBe(2)
  })

  test('a wrong password fails a call unsent', async () => {
    const { refusal } = await servePreset('pop3', await daemons.startPop3(), credentials('mistaken'))
    expect(await refusal('STAT')).toMatchObject(shutOut)
  })

  test('twenty callers', async () => {
    const { crowd } = await servePreset('pop3', await daemons.startPop3(), credentials())
    await crowd(async ({ read }, _, index) => {
      expect((await read('RETR', { number: index + 1 })).message).toBe(daemons.mail[index].trimEnd())
    })
  })

  test('keep-alives leave a session as it was', async () => {
    const keys = { ...credentials(), keepAlive: { every: 100, command: 'NOOP' } }
    const { call, refusal, bytes } = await servePreset('pop3', await daemons.startPop3(), keys)
    await call('DELE', { number: 1 })
    const start = await bytes('sent')
    await expect.poll(() => bytes('sent')).toBeGreaterThan(start + 20)
    expect(await refusal('RETR', { number: 1 })).toMatchObject(rejected({ reason: expect.stringContaining('deleted') }))
  })
})

describeWith(needs.rigctld, 'rigctld', () => {
  test('what is set is read back, and a refusal is rejected', async () => {
    const { read, call, refusal } = await servePreset('rigctld', await daemons.startRigctld())
    await call('set_freq', { frequency: 7_100_000 })
    await call('set_mode', { mode: 'CW', passband: 500 })
    await call('set_level', { level: 'AF', value: 0.25 })
    await call('set_func', { function: 'NB', enabled: true })
    expect(await read('get_freq')).toEqual({ frequency: 7_100_000 })
    expect(await read('get_mode')).toEqual({ mode: 'CW', passband: 500 })
    expect(await read('get_level', { level: 'AF' })).toEqual({ value: 0.25 })
    expect(await read('get_func', { function: 'NB' })).toEqual({ enabled: true })
    // The dummy radio's signal rises with the seconds of the clock. Only above 50 MHz is it always negative.
    await call('set_freq', { frequency: 145_000_000 })
    expect((await read('get_level', { level: 'STRENGTH' })).value).toBeLessThan(0)
    for (const command of ['get_vfo', 'get_split_vfo', 'get_rit', 'get_powerstat', 'get_info']) await call(command)
    expect(await refusal('get_level', { level: 'NOPE' })).toMatchObject(rejected({ code: expect.any(Number) }))
  })

  test('twenty callers', async () => {
    const { crowd, call } = await servePreset('rigctld', await daemons.startRigctld())
    const levels = ['AF', 'RF', 'SQL', 'RFPOWER']
    for (const [index, level] of levels.entries()) await call('set_level', { level, value: index / 4 })
    await crowd(async ({ read }, _, index) => {
      expect(await read('get_level', { level: levels[index % 4] })).toEqual({ value: (index % 4) / 4 })
      expect(await read('get_freq')).toEqual({ frequency: 145_000_000 })
    }, 2)
  })
})

describeWith(needs.varnish, 'varnish', () => {
  async function start(secret?) {
    const server = await daemons.startVarnish()
    return servePreset('varnish', server, { values: { secret: { default: secret ?? server.secret } } })
  }

  test('its challenge is answered; a long reply, and a refusal', async () => {
    const { read, call, refusal } = await start()
    expect(await call('status')).toMatchObject({ values: { state: 'stopped' }, levels: { state: 'alarm' } })
    expect((await read('ping')).time).toBeCloseTo(Date.now() / 1000, -2)
    expect((await read('param.show', { parameter: 'default_ttl' })).output).toMatch(/^default_ttl\n.*Value is: 120/s)
    expect(await refusal('param.show', { parameter: 'nope' })).toMatchObject(rejected({ status: '106' }))
  })

  test('a wrong secret fails a call unsent', async () => {
    expect(await (await start('mistaken\n')).refusal('ping')).toMatchObject(shutOut)
  })

  test('twenty callers', async () => {
    await (await start()).crowd(async ({ read, refusal }, n) => {
      expect((await refusal('param.show', { parameter: `n${n}` })).values.reason).toContain(`"n${n}"`)
      expect(await read('status')).toEqual({ state: 'stopped' })
    })
  })
})

describeWith(needs.telnetd, 'telnet', () => {
  test('a command gives its output alone', async () => {
    const errors = ['% {reason}']
    const { say, ask } = await servePreset('telnet', await daemons.startTelnetd(), { ...credentials(), errors })
    expect([await say('say hello'), await say('show'), await say('')]).toEqual([
      'said hello',
      'port 1 up\nport 2 down',
      '',
    ])
    await expect(ask({ text: 'nope' })).rejects.toMatchObject(rejected({ reason: 'no such command: nope' }))
    for (const key of ['\b', '\x15', '\x04', '\x03'])
      await expect(ask({ text: `say a${key}` })).rejects.toMatchObject(unsent)
  })

  test('a wrong password fails a call unsent', async () => {
    const { say } = await servePreset('telnet', await daemons.startTelnetd(), credentials('mistaken'))
    await expect(say('show')).rejects.toMatchObject(shutOut)
  })

  test('twenty callers', async () => {
    const { crowd } = await servePreset('telnet', await daemons.startTelnetd(), credentials())
    await crowd(async ({ say }, n) => expect(await say(`say ${n}`)).toBe(`said ${n}`))
  })

  test("with keepAlive, one login outlives the shell's timeout", async () => {
    const keys = { ...credentials(), keepAlive: { every: 300, text: 'say alive' } }
    const { ask } = await servePreset('telnet', await daemons.startTelnetd({ idleSeconds: 2 }), keys)
    await ask({ text: 'show' })
    await idle(3000)
    expect(await ask({ text: 'say again', wire: true })).toMatchObject({ text: 'said again', wire: { connectMs: 0 } })
  })
})
