// The caller's timeout and the listener's are two clocks, and a frail listener is spared what would hang or kill it.
import { request } from 'node:http'
import { beforeEach, describe, expect, test } from 'vitest'
import { ask, metric } from '../policy/guarded.js'
import { startGateway } from '../support/gateway.js'
import { startFrailMock, startLineMock, startMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { startSlowMock } from '../support/slow-mock.js'
import { delay, until, useVirtualTime } from '../support/virtual-time.js'

beforeEach(useVirtualTime)

const start = async (t) => {
  const gateway = await startGateway({ targets: { t } })
  return { ...gateway, rpc: await openRpc(gateway.ws) }
}

describe("one caller's short timeout", () => {
  test.for([
    ['a pipeline', { pipeline: 8 }],
    ['a feed', { connection: 'feed', events: '^!' }],
    ['a pool with replyTimeout', { replyTimeout: '10s' }],
  ])('fails only its own watch on %s', async ([, more]) => {
    const listener = await startSlowMock((line) => (line === 'LEVEL' ? 30 : 2))
    const commands = { LEVEL: { readOnly: true }, SET: { args: [{ name: 'level' }] } }
    const { ws, rpc: operator } = await start({
      ...listener.target,
      commands,
      maxConnections: 1,
      events: '^!',
      ...more,
    })
    const [viewer, subscriber] = [await openRpc(ws), await openRpc(ws)]
    await subscriber.request('subscribe', { target: 't' })
    await operator.call('t', 'SET 0')
    const watch = { target: 't', command: 'LEVEL', every: 100, timeout: 5 }
    expect(await viewer.request('watch', watch)).toHaveProperty('result')
    const pushed = []
    while (listener.work.filter(({ line }) => line === 'LEVEL').length < 4) {
      pushed.push(`!${pushed.length}`)
      for (const socket of listener.mock.sockets) socket.write(`${pushed.at(-1)}\r\n`)
      expect(await operator.call('t', `SET ${pushed.length}`)).toMatchObject({
        result: { text: `re SET ${pushed.length}` },
      })
      await delay(5)
    }
    await expect.poll(() => subscriber.events().map(({ text }) => text)).toEqual(pushed)
    expect(viewer.events()[0]).toMatchObject({ error: { data: { reason: 'timeout' } } })
    expect(listener.mock.connections).toBe(1)
  })
})

/** Each starts a call, and gives it up once `arrived` says that the listener has it. */
const departures = {
  async 'times out'({ ws }) {
    await (await openRpc(ws)).call('t', 'WORK', { timeout: 100 })
  },
  async cancels({ ws }, arrived) {
    const rpc = await openRpc(ws)
    const response = rpc.request('call', { target: 't', text: 'WORK' }, 'work')
    await arrived()
    await rpc.request('cancel', { id: 'work' })
    expect(await response).toMatchObject({ error: { data: { reason: 'cancelled', sent: true } } })
    rpc.socket.close()
  },
  async 'drops its socket'({ ws }, arrived) {
    const rpc = await openRpc(ws)
    rpc.call('t', 'WORK')
    await arrived()
    rpc.socket.terminate()
  },
  async 'drops its plain socket'({ ws }, arrived) {
    const { socket } = await openSocket(`${ws}/ws/t`)
    socket.send('WORK')
    await arrived()
    socket.terminate()
  },
  'drops its HTTP request': (gateway, arrived) => dropRequest(gateway, arrived, '*/*'),
  'drops its HTTP stream': (gateway, arrived) => dropRequest(gateway, arrived, 'application/octet-stream'),
}

async function dropRequest({ url }, arrived, accept) {
  const headers = { 'content-type': 'application/json', accept }
  const asking = request(`${url}/api/targets/t/call`, { method: 'POST', headers, agent: false }).on('error', () => {})
  asking.end('{"text":"WORK"}')
  await arrived()
  asking.destroy()
}

describe('replyTimeout', () => {
  test.for(['per-command', 'pooled', 'per-client'])(
    'keeps a %s listener to one command at a time, however callers leave',
    async (connection) => {
      const leave = async ([way, depart]) => {
        const listener = await startSlowMock((line) => (line === 'WORK' ? 600 : 0))
        // Without the wait for the reply, a closed connection would keep its slot for only this long.
        const target = { ...listener.target, connection, maxConnections: 1, replyTimeout: '10s', linger: '20ms' }
        const gateway = await start(target)
        const arrived = () => until(() => listener.working === 1)
        if (way !== 'times out') await depart(gateway, arrived)
        while (listener.work.length === 0) await depart(gateway)
        const { json } = await ask(`${gateway.url}/api/targets/t/call`, { body: { text: 'NEXT' } })
        return [way, json.text, listener.mostAtOnce]
      }
      // A session outlives a call that has timed out; and that of a plain socket passes frames on, and awaits none.
      const ways = Object.entries(departures).filter(([way]) => connection !== 'per-client' || !/times|plain/.test(way))
      expect(await Promise.all(ways.map(leave))).toEqual(ways.map(([way]) => [way, 're NEXT', 1]))
    },
  )

  test("a session outlives a call that has timed out, and the next does not get that call's reply", async () => {
    const listener = await startSlowMock((line) => (line === 'WORK' ? 600 : 0))
    const { rpc } = await start({ ...listener.target, connection: 'per-client', replyTimeout: '10s' })
    await rpc.call('t', 'FIRST')
    expect(await rpc.call('t', 'WORK', { timeout: 200 })).toMatchObject(failure(4504, 'timeout', true))
    expect(await rpc.call('t', 'NEXT')).toMatchObject({ result: { text: 're NEXT' } })
    expect(listener.mock.connections).toBe(1)
  })

  test('an abandoned call keeps its connection through a change of settings', async () => {
    const listener = await startSlowMock((line) => (line === 'WORK' ? 600 : 0))
    const target = { ...listener.target, maxConnections: 1, replyTimeout: '10s', linger: '20ms' }
    const gateway = await start(target)
    await departures.cancels(gateway, () => until(() => listener.working === 1))
    await gateway.reload({ targets: { t: { ...target, maxQueue: 5 } } })
    expect(await gateway.rpc.call('t', 'NEXT')).toMatchObject({ result: { text: 're NEXT' } })
    expect(listener.mostAtOnce).toBe(1)
  })

  test('a typo that gets no reply holds others up for that long, and not for the timeout', async () => {
    const mock = await startFrailMock()
    const { rpc, ws } = await start({ address: mock.address, maxConnections: 1, timeout: '10m', replyTimeout: '1s' })
    const typo = rpc.call('t', 'HANG')
    await until(() => mock.received.length === 1)
    expect(await (await openRpc(ws)).call('t', 'ECHO##a')).toMatchObject({ result: { text: 'a' } })
    expect(await typo).toMatchObject(failure(4504, 'timeout', true))
    expect((await typo).error.message).toContain('within 1000 ms')
  })

  test('runs for each call of a pipeline from when the listener turns to it', async () => {
    const listener = await startSlowMock(() => 100)
    const { rpc } = await start({ ...listener.target, maxConnections: 1, pipeline: 32, replyTimeout: '1s' })
    const lines = Array.from({ length: 20 }, (_, index) => `DO ${index}`)
    const responses = await Promise.all(lines.map((line) => rpc.call('t', line)))
    expect(responses.map(({ result }) => result?.text)).toEqual(lines.map((line) => `re ${line}`))
  })
})

test('maxRequest counts the bytes on the wire, on every route, and a longer request is never sent', async () => {
  const mock = await startFrailMock()
  const { rpc, url, ws } = await start({ address: mock.address, maxConnections: 1, maxRequest: '1KiB' })
  const longest = 'x'.repeat(1024 - 'ECHO##<EOF>'.length)
  expect(await rpc.call('t', `ECHO##${longest}`)).toMatchObject({ result: { text: longest } })
  const refused = failure(4413, 'too_large', false)
  expect(await rpc.call('t', `ECHO##${longest}x`)).toMatchObject(refused)
  const args = [`${longest}x`]
  expect(await rpc.request('call', { target: 't', command: 'ECHO', args })).toMatchObject(refused)
  expect(await rpc.request('watch', { target: 't', command: 'ECHO', args, every: 100 })).toMatchObject(refused)
  const body = { command: 'ECHO', args }
  expect(await ask(`${url}/api/targets/t/call`, { body })).toMatchObject({ status: 413, json: refused })
  const plain = await openSocket(`${ws}/ws/t`)
  plain.socket.send(`ECHO##${longest}x`)
  expect(await plain.closed).toMatchObject({ code: 4413, reason: expect.stringContaining('not sent') })
  expect(mock.connections).toBe(1)
})

describe('linger', () => {
  /** Writes ten ticks to each command without reading, and notes whether it could. */
  async function startTicker(tick) {
    const fates = []
    const serve = (socket) =>
      socket.once('data', async () => {
        for (let left = 10; left > 0 && !socket.destroyed; left--) {
          socket.write(tick)
          await delay(150)
        }
        fates.push(socket.destroyed ? 'reset' : 'finished')
        socket.end()
      })
    return { fates, mock: await startMock(serve, { allowHalfOpen: true }) }
  }

  test.for([
    ['the first tick is the reply', 'tick\r\n', { connection: 'per-command' }],
    ['the ticks are large', `tick\r\n${'x'.repeat(200_000)}`, { connection: 'per-command' }],
    ['the call times out', 'tick', { timeout: 300 }],
    ['the reply is overdue', 'tick', { replyTimeout: 300 }],
    ['the reply is too long', 'tick'.repeat(1000), { maxFrame: 1024 }],
    ['the ticks are strays', 'tick\r\n', {}],
  ])('lets a listener finish writing when %s, and it is reset without', async ([, tick, more]) => {
    const fateWith = async (linger) => {
      const { mock, fates } = await startTicker(tick)
      const { rpc, url } = await start({ address: mock.address, preset: 'line', timeout: '2s', linger, ...more })
      await rpc.call('t', 'COUNT')
      await expect.poll(() => fates).toHaveLength(1)
      await expect.poll(() => metric(url, 'connections')).toBe(0)
      return fates[0]
    }
    expect(await Promise.all(['20s', undefined].map(fateWith))).toEqual(['finished', 'reset'])
  })

  test('ends in a reset, and until then the connection counts', async () => {
    const mock = await startMock((socket) => socket.on('data', () => socket.write('ok\r\n')), { allowHalfOpen: true })
    const target = { address: mock.address, preset: 'line', connection: 'per-command', maxConnections: 1 }
    const { rpc } = await start({ ...target, linger: '1500ms' })
    const began = performance.now()
    const responses = await Promise.all([rpc.call('t', 'A'), rpc.call('t', 'B')])
    expect(responses.map(({ result }) => result?.text)).toEqual(['ok', 'ok'])
    expect(performance.now() - began).toBeGreaterThan(1400)
  })
})

describe('settle', () => {
  test.for(['pooled', 'per-command', 'per-client'])(
    'four callers get four answers from a %s device that ignores its first moments',
    async (connection) => {
      const awake = new WeakSet()
      const mock = await startLineMock(
        (line, socket) => (awake.has(socket) ? `re ${line}` : undefined),
        (socket) => setTimeout(() => awake.add(socket), 200),
      )
      const { ws } = await start({ address: mock.address, preset: 'line', connection, settle: '600ms' })
      const call = async (name) => (await (await openRpc(ws)).call('t', name)).result?.text
      expect(await Promise.all(['A', 'B', 'C', 'D'].map(call))).toEqual(['re A', 're B', 're C', 're D'])
    },
  )

  test('drops and counts all that comes behind the login, frame or not', async () => {
    const boot = ['loading\r\n', 'half a li', 'ne\r\nready> ']
    const mock = await startLineMock((line, socket) => {
      if (line !== 'LOGIN') return `re ${line}`
      for (const [index, text] of boot.entries()) setTimeout(() => socket.write(text), 150 * (index + 1))
      return 'welcome'
    })
    const login = [{ send: 'LOGIN', expect: '^welcome' }]
    const { rpc, url } = await start({ address: mock.address, preset: 'line', login, settle: '400ms' })
    expect(await rpc.call('t', 'A')).toMatchObject({ result: { text: 're A' } })
    expect(await metric(url, 'dropped_bytes_total')).toBe(boot.join('').length)
    expect(await metric(url, 'stray_frames_total')).toBe(0)
  })

  test('gives up on a listener that never falls silent, with nothing sent', async () => {
    const mock = await startLineMock(undefined, (socket) => {
      const chatter = setInterval(() => socket.write('noise\r\n'), 10)
      socket.on('close', () => clearInterval(chatter))
    })
    const { rpc } = await start({ address: mock.address, preset: 'line', settle: '500ms', connectTimeout: '1s' })
    const response = await rpc.call('t', 'A')
    expect(response).toMatchObject(failure(4502, 'unreachable', false))
    expect(response.error.message).toContain('did not fall silent')
    expect(mock.received).toEqual([])
  })
})
