import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { deadAddress, startDelimitedMock, startFrailMock, startMock } from '../support/mock.js'
import { failure, openRpc } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

async function frail(target = {}) {
  const mock = await startFrailMock()
  const { ws } = await startGateway({ targets: { t: { address: mock.address, maxConnections: 1, ...target } } })
  return { mock, ws, rpc: await openRpc(ws) }
}

test('a command leaves in one piece, and its reply is split into fields', async () => {
  const { mock, rpc } = await frail()
  const { result } = await rpc.request('call', { target: 't', command: 'echo', args: ['a', 'b'] })
  expect(result).toEqual({ text: 'a##b', fields: ['a', 'b'] })
  expect(mock.received).toEqual(['echo##a##b<EOF>'])
})

test('500 clients over one connection each get their own reply', async () => {
  const { mock, ws } = await frail()
  const clients = await Promise.all(Array.from({ length: 500 }, () => openRpc(ws)))
  const replies = await Promise.all(clients.map((rpc, index) => rpc.call('t', `ECHO##${index}`)))
  expect(replies.map(({ result, error }) => result?.text ?? error)).toEqual(clients.map((_, index) => String(index)))
  expect([mock.peak, mock.connections]).toEqual([1, 500])
})

test('a client with one call waits one turn behind a client with 1,000', async () => {
  const { mock, ws, rpc } = await frail()
  const other = await openRpc(ws)
  rpc.request('call', { target: 't', text: 'HANG' }, 'block')
  for (let i = 0; i < 1000; i++) rpc.call('t', `ECHO##${i}`)
  await rpc.request('ping')
  const answer = other.call('t', 'ECHO##other')
  await other.request('ping')
  await expect.poll(() => mock.received).toHaveLength(1)
  await rpc.request('cancel', { id: 'block' })
  await answer
  expect(mock.received.slice(0, 3)).toEqual(['HANG<EOF>', 'ECHO##0<EOF>', 'ECHO##other<EOF>'])
})

test('a close without a byte, silence and a dead listener are three errors', async () => {
  await useVirtualTime()
  const { rpc } = await frail()
  expect(await rpc.call('t', 'UNKNOWN')).toMatchObject(failure(4502, 'no_reply', true))
  expect(await rpc.call('t', 'HANG', { timeout: 300 })).toMatchObject(failure(4504, 'timeout', true))
  expect((await rpc.call('t', 'ECHO##after')).result.text).toBe('after')
  const address = await deadAddress()
  const dead = await openRpc((await startGateway({ targets: { gone: { address } } })).ws)
  const refused = await dead.call('gone', 'X')
  expect(refused).toMatchObject(failure(4502, 'unreachable', false))
  expect(refused.error.message).toBe('Target "gone": the listener refused the connection')
})

test('a queued call that is cancelled or times out is never sent', async () => {
  const { mock, rpc } = await frail()
  const hanging = rpc.request('call', { target: 't', text: 'HANG' }, 'first')
  await expect.poll(() => mock.received).toHaveLength(1)
  const queued = rpc.request('call', { target: 't', text: 'ECHO##cancelled' }, 'second')
  expect(await rpc.call('t', 'ECHO##late', { timeout: 20 })).toMatchObject(failure(4504, 'timeout', false))
  expect((await rpc.request('cancel', { id: 'second' })).result).toEqual({ cancelled: true })
  expect(await queued).toMatchObject(failure(4499, 'cancelled', false))
  await rpc.request('cancel', { id: 'first' })
  expect(await hanging).toMatchObject(failure(4499, 'cancelled', true))
  expect((await rpc.request('cancel', { id: 'first' })).result).toEqual({ cancelled: false })
  await rpc.call('t', 'ECHO##last')
  expect(mock.received).toEqual(['HANG<EOF>', 'ECHO##last<EOF>'])
})

test('the queued calls of a client that leaves are never sent', async () => {
  const { mock, ws, rpc } = await frail()
  rpc.call('t', 'HANG')
  rpc.call('t', 'ECHO##orphan')
  await expect.poll(() => mock.received).toHaveLength(1)
  rpc.socket.terminate()
  await (await openRpc(ws)).call('t', 'ECHO##next')
  expect(mock.received).toEqual(['HANG<EOF>', 'ECHO##next<EOF>'])
})

test.each([0, 2])('past maxQueue %i a call is refused', async (maxQueue) => {
  const { rpc } = await frail({ maxQueue })
  for (let i = 0; i <= maxQueue; i++) rpc.call('t', 'HANG')
  expect(await rpc.call('t', 'ECHO##excess')).toMatchObject(failure(4503, 'busy', false))
  expect(rpc.messages).toHaveLength(1)
})

test("one client's flood does not shut another out of a full queue", async () => {
  const { rpc, ws, mock } = await frail({ maxQueue: 4 })
  rpc.call('t', 'HANG')
  await expect.poll(() => mock.received).toHaveLength(1)
  const flood = [1, 2, 3, 4].map((number) => rpc.call('t', `ECHO##flood ${number}`))
  await rpc.request('ping')
  const other = await openRpc(ws)
  const others = [1, 2, 3].map((number) => other.call('t', `ECHO##other ${number}`))
  const busy = failure(4503, 'busy', false)
  expect(await Promise.all([flood[2], flood[3], others[2]])).toMatchObject([busy, busy, busy])
  for (const socket of mock.sockets) socket.end('over')
  const served = await Promise.all([flood[0], flood[1], others[0], others[1]])
  expect(served.map(({ result }) => result?.text)).toEqual(['flood 1', 'flood 2', 'other 1', 'other 2'])
})

test('a listener that keeps the connection after <EOF> is closed before the next dial', async () => {
  const mock = await startDelimitedMock('<EOF>', (request) => request)
  const { ws } = await startGateway({ targets: { t: { address: mock.address, maxConnections: 1 } } })
  const rpc = await openRpc(ws)
  const replies = await Promise.all(Array.from({ length: 50 }, (_, i) => rpc.call('t', `${i}`)))
  expect(replies.map(({ result }) => Number(result.text))).toEqual(replies.map((_, i) => i))
  expect([mock.peak, mock.connections]).toEqual([1, 50])
})

test('a listener that ignores FIN is reset, so that its slot comes free', async () => {
  await useVirtualTime()
  const mock = await startMock((socket) => socket.on('data', () => socket.write('ok<EOF>')), { allowHalfOpen: true })
  const { ws } = await startGateway({ targets: { t: { address: mock.address, maxConnections: 1, timeout: 2000 } } })
  const rpc = await openRpc(ws)
  const replies = await Promise.all([rpc.call('t', 'a'), rpc.call('t', 'b')])
  expect(replies.map(({ result }) => result?.text)).toEqual(['ok', 'ok'])
})

test.each([
  ['at once', (reset: () => void) => reset()],
  ['later', (reset: () => void) => setTimeout(reset, 20)],
])('a reset %s after half a reply is never a short success', async (_, when) => {
  const mock = await startMock((socket) =>
    socket.once('data', () => {
      socket.write('half a rep')
      when(() => socket.resetAndDestroy())
    }),
  )
  const targets = { eof: { address: mock.address }, close: { address: mock.address, reply: 'close' as const } }
  const rpc = await openRpc((await startGateway({ targets })).ws)
  for (let i = 0; i < 10; i++) {
    expect(await rpc.call(i % 2 ? 'eof' : 'close', 'X')).toMatchObject(failure(4502, 'bad_reply', true))
  }
})

test('halfClose ends the request with FIN, and `request: none` makes the connection the request', async () => {
  const upper = await startMock(
    async (socket) => {
      let text = ''
      socket.on('data', (bytes) => (text += bytes)).on('end', () => socket.end(text.toUpperCase()))
    },
    { allowHalfOpen: true },
  )
  const daytime = await startMock((socket) => socket.end('noon'))
  const { ws } = await startGateway({
    targets: {
      upper: { address: upper.address, request: 'none', reply: 'close', halfClose: true },
      daytime: { address: daytime.address, request: 'none', reply: 'close' },
    },
  })
  const rpc = await openRpc(ws)
  expect((await rpc.call('upper', 'quiet')).result.text).toBe('QUIET')
  expect((await rpc.call('daytime', '')).result.text).toBe('noon')
})

test('a reply over maxFrame fails, and one of exactly that size does not', async () => {
  const mock = await startMock((socket) =>
    socket.once('data', (size) => socket.end('x'.repeat(parseInt(`${size}`, 10)))),
  )
  const rpc = await openRpc((await startGateway({ targets: { t: { address: mock.address, maxFrame: '1MiB' } } })).ws)
  expect((await rpc.call('t', `${1 << 20}`)).result.text).toHaveLength(1 << 20)
  expect(await rpc.call('t', `${(1 << 20) + 1}`)).toMatchObject(failure(4502, 'bad_reply', true))
})

test('wire gives the exact bytes and the times', async () => {
  const mock = await startDelimitedMock('<EOF>', () => 'pong')
  const rpc = await openRpc((await startGateway({ targets: { t: { address: mock.address } } })).ws)
  const { wire } = (await rpc.call('t', 'ping', { wire: true })).result
  expect([atob(wire.sent), atob(wire.received)]).toEqual(['ping<EOF>', 'pong<EOF>'])
  expect(Math.min(wire.connectMs, wire.replyMs)).toBeGreaterThan(0)
  expect(wire.queueMs).toBeGreaterThanOrEqual(0)
})
