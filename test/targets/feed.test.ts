import { describe, expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { deadAddress, flood, startLineMock, startMock } from '../support/mock.js'
import { failure, type Json, openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

const texts = (rpc: { events(): Json[] }) => rpc.events().flatMap(({ text }) => text ?? [])

async function feed(target = {}, limits = {}) {
  const mock = await startLineMock((line) => (line === 'login' ? 'OK' : undefined))
  const t = { address: mock.address, preset: 'line' as const, connection: 'feed' as const, ...target }
  const { ws } = await startGateway({ targets: { t }, limits })
  const push = async (...lines: string[]) => {
    await expect.poll(() => mock.sockets.size).toBe(1)
    for (const socket of mock.sockets) socket.write(lines.map((line) => `${line}\r\n`).join(''))
  }
  const subscribe = async (after?: string) => {
    const rpc = await openRpc(ws)
    return { ...rpc, id: (await rpc.request('subscribe', { target: 't', after })).result.subscription }
  }
  return { mock, ws, push, subscribe }
}

describe('a feed', () => {
  test('is dialled for its first subscriber, shared by all, and closed idleTimeout after the last', async () => {
    await useVirtualTime()
    const { mock, ws, push, subscribe } = await feed({ idleTimeout: 50 })
    const [first, second] = [await subscribe(), await subscribe()]
    const plain = await openSocket(`${ws}/ws/t`)
    await push('a', 'b')
    await expect.poll(() => [texts(first), texts(second), plain.messages].flat().join('')).toBe('ababab')
    expect(first.events()[0]).toEqual({ subscription: first.id, cursor: expect.any(String), text: 'a', fields: ['a'] })
    expect((await first.request('unsubscribe', { subscription: first.id })).result).toEqual({ unsubscribed: true })
    await push('c')
    await expect.poll(() => texts(second)).toHaveLength(3)
    expect(texts(first)).toHaveLength(2)
    second.socket.close()
    plain.socket.close()
    await expect.poll(() => mock.sockets.size).toBe(0)
    expect(mock.connections).toBe(1)
  })

  test('keeps the order of events and replies that come in one read, for each of its subscriptions', async () => {
    const lines = Array.from({ length: 100 }, (_, index) =>
      index === 3 || index === 70 ? `re ${index}` : `! ${index}`,
    )
    const { mock, push, subscribe } = await feed({ events: '^!', connection: 'pooled', maxConnections: 1, pipeline: 2 })
    const [caller, other] = [await subscribe(), await subscribe()]
    const second = (await other.request('subscribe', { target: 't' })).result.subscription
    const calls = [caller.call('t', 'A'), caller.call('t', 'B')]
    await expect.poll(() => mock.received.length).toBe(2)
    await push(...lines)
    await Promise.all(calls)
    const seen = () => caller.messages.slice(1).map((message) => /"text":"(.*?)"/.exec(message)[1])
    await expect.poll(seen).toEqual(lines)
    const of = (id) => other.events().flatMap(({ subscription, text }) => (subscription === id ? text : []))
    const events = lines.filter((line) => line.startsWith('!'))
    await expect.poll(() => [of(other.id), of(second)]).toEqual([events, events])
  })

  test('replays from a cursor, and tells of a gap when it cannot', async () => {
    const { push, subscribe } = await feed()
    const first = await subscribe()
    await push(...Array.from({ length: 1100 }, (_, i) => `${i}`))
    await expect.poll(() => texts(first).length).toBe(1100)
    const recent = await subscribe(first.events()[1097].cursor)
    const old = await subscribe(first.events()[0].cursor)
    const foreign = await subscribe('another-7')
    await push('live')
    await expect.poll(() => [recent, old, foreign].map((rpc) => texts(rpc).at(-1))).toEqual(['live', 'live', 'live'])
    expect(recent.notifications.map(({ params }) => params.text)).toEqual(['1098', '1099', 'live'])
    expect(old.notifications[0]).toMatchObject({ method: 'gap', params: { subscription: old.id } })
    expect(texts(old)).toHaveLength(1025)
    expect(foreign.notifications.map(({ method }) => method)).toEqual(['gap', 'event'])
  })

  test('is redialled after a restart, login first, and subscribers hear of the gap', async () => {
    const { mock, push, subscribe } = await feed({ login: [{ send: 'login', expect: 'OK' }] })
    const rpc = await subscribe()
    await expect.poll(() => mock.received).toEqual(['login'])
    await push('before')
    await expect.poll(() => texts(rpc)).toHaveLength(1)
    await mock.stop()
    await expect.poll(() => rpc.events().at(-1)).toMatchObject(failure(4502, 'unreachable', false))
    await mock.start()
    await expect.poll(() => mock.received).toEqual(['login', 'login'])
    await push('after')
    await expect.poll(() => texts(rpc)).toEqual(['before', 'after'])
    expect(rpc.notifications[1].method).toBe('gap')
  })

  test('sends a call on its one connection', async () => {
    const { mock, subscribe } = await feed()
    const rpc = await subscribe()
    expect((await rpc.call('t', 'start')).result.text).toBe('')
    await expect.poll(() => [mock.received, mock.connections]).toEqual([['start'], 1])
  })

  test('closes a subscriber that stops reading, and that one alone', async () => {
    const { mock, ws } = await feed({}, { maxBacklog: '1MiB' })
    const [stuck, reading] = [await openSocket(`${ws}/ws/t`), await openSocket(`${ws}/ws/t`)]
    stuck.socket.pause()
    await expect.poll(() => mock.sockets.size).toBe(1)
    for (const socket of mock.sockets) flood(socket, `${'x'.repeat(8190)}\r\n`, 4000 * 8192)
    await expect.poll(() => reading.messages.length).toBe(4000)
    stuck.socket.resume()
    expect(await stuck.closed).toMatchObject({ code: 4408, reason: expect.stringMatching(/^too_slow/) })
    expect(reading.socket.readyState).toBe(reading.socket.OPEN)
  })

  test('that cannot be reached closes a plain socket', async () => {
    const { ws } = await startGateway({ targets: { t: { address: await deadAddress(), connection: 'feed' } } })
    expect((await (await openSocket(`${ws}/ws/t`)).closed).code).toBe(4502)
  })

  test('passes unterminated text on without splitting a character', async () => {
    const mock = await startMock((socket) => socket.write(Buffer.from([0x61, 0xe3, 0x81])))
    const { ws } = await startGateway({ targets: { t: { address: mock.address, connection: 'feed', reply: 'none' } } })
    const { messages } = await openSocket(`${ws}/ws/t`)
    await expect.poll(() => messages).toEqual(['a'])
    for (const socket of mock.sockets) socket.write(Buffer.from([0x82]))
    await expect.poll(() => messages).toEqual(['a', 'あ'])
  })
})

describe('a watch', () => {
  async function watched(answer?: Parameters<typeof startLineMock>[0]) {
    const mock = await startLineMock(answer)
    const commands = { get: { readOnly: true, args: [{ name: 'key' }] }, set: {} }
    const { ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'line', commands } } })
    return { mock, ws, rpc: await openRpc(ws) }
  }

  test('costs the listener one poll for 1,000 equal watchers, and a newcomer gets the last value at once', async () => {
    const { mock, ws } = await watched()
    const clients = await Promise.all(Array.from({ length: 50 }, () => openRpc(ws)))
    for (const rpc of clients) {
      for (let i = 0; i < 20; i++) {
        rpc.request('watch', {
          target: 't',
          every: 600_000,
          ...(i % 2 ? { text: 'GET a' } : { command: 'get', args: ['a'] }),
        })
      }
    }
    await expect.poll(() => clients.flatMap(texts)).toHaveLength(1000)
    const late = await openRpc(ws)
    await late.request('watch', { target: 't', text: 'get a', every: 600_000 })
    await late.request('ping')
    expect([texts(late), mock.received]).toEqual([['re get a'], ['get a']])
  })

  test('never overlaps its polls, and stops with the last watcher', async () => {
    await useVirtualTime()
    let open = 0
    let most = 0
    const { mock, rpc } = await watched((line, socket) => {
      if (line === 'set') return 'ok'
      most = Math.max(most, ++open)
      setTimeout(() => open-- && socket.write('slow\r\n'), 150)
    })
    const { result } = await rpc.request('watch', { target: 't', text: 'get a', every: 100 })
    await expect.poll(() => texts(rpc).length).toBeGreaterThanOrEqual(3)
    expect(most).toBe(1)
    await rpc.request('unsubscribe', result)
    // Another watch is the clock: while it polls three times, the first must stay silent.
    await rpc.request('watch', { target: 't', text: 'get b', every: 100 })
    await expect.poll(() => mock.received.filter((line) => line === 'get b').length).toBeGreaterThanOrEqual(4)
    expect(mock.received.slice(-3)).toEqual(['get b', 'get b', 'get b'])
  })

  test('of many commands takes one turn in the queue, not one for each', async () => {
    const mock = await startLineMock((line) => (line === 'get 0' ? undefined : 'ok'))
    const commands = { get: { readOnly: true, args: [{ name: 'key' }] } }
    const t = { address: mock.address, preset: 'line' as const, maxConnections: 1, commands }
    const rpc = await openRpc((await startGateway({ targets: { t } })).ws)
    for (let key = 0; key < 20; key++) rpc.request('watch', { target: 't', text: `get ${key}`, every: 600_000 })
    await expect.poll(async () => (await rpc.request('targets')).result[0].load.queued).toBe(19)
    const answer = rpc.call('t', 'get mine')
    await rpc.request('ping')
    for (const socket of mock.sockets) socket.write('ok\r\n')
    await answer
    expect(mock.received.indexOf('get mine')).toBe(2)
  })

  test('reports a failed poll and goes on', async () => {
    const { mock, rpc } = await watched()
    await mock.stop()
    await rpc.request('watch', { target: 't', text: 'get a', every: 100 })
    await expect.poll(() => rpc.events()[0]).toMatchObject(failure(4502, 'unreachable', false))
    await mock.start()
    await expect.poll(() => texts(rpc)).toContain('re get a')
  })

  test('is refused for a command that is not readOnly, below 100 ms, and so is a subscription to nothing', async () => {
    const { mock, rpc } = await watched()
    const invalid = failure(4400, 'invalid_command', false)
    expect(await rpc.request('watch', { target: 't', text: 'set', every: 100 })).toMatchObject(invalid)
    expect((await rpc.request('watch', { target: 't', text: 'get a', every: 99 })).error.code).toBe(-32602)
    expect(await rpc.request('subscribe', { target: 't' })).toMatchObject(invalid)
    expect(mock.connections).toBe(0)
  })
})
