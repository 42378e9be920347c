import { JSONRPCClient } from 'json-rpc-2.0'
import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startFrailMock, startLineMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

async function start(limits = {}) {
  const mock = await startLineMock((line) => (line === 'hang' ? undefined : `re ${line}`))
  const targets = { t: { address: mock.address, preset: 'line' as const, events: '^event' } }
  const { ws } = await startGateway({ targets, limits })
  const rpc = await openRpc(ws)
  const exchange = async (message: unknown) => {
    const count = rpc.messages.length
    rpc.socket.send(typeof message === 'string' || Buffer.isBuffer(message) ? message : JSON.stringify(message))
    await expect.poll(() => rpc.messages.length).toBeGreaterThan(count)
    return JSON.parse(rpc.messages[count] as string)
  }
  return { mock, ws, rpc, exchange }
}

const call = (id: unknown, text: string) => ({ jsonrpc: '2.0', id, method: 'call', params: { target: 't', text } })

test('an off-the-shelf JSON-RPC client works unchanged', async () => {
  const mock = await startFrailMock()
  const { ws } = await startGateway({ targets: { t: { address: mock.address, maxConnections: 1 } } })
  const { socket } = await openSocket(`${ws}/ws`)
  const client = new JSONRPCClient((request) => socket.send(JSON.stringify(request)))
  socket.on('message', (data) => client.receive(JSON.parse(`${data}`)))
  expect(await client.request('call', { target: 't', command: 'ECHO', args: ['hi'] })).toMatchObject({ text: 'hi' })
  expect(await client.request('ping', undefined)).toBe('pong')
  await expect(client.request('call', { target: 'x', text: '' })).rejects.toMatchObject(
    failure(4404, 'unknown_target', false).error,
  )
  const batch = await client.requestAdvanced([call(8, 'ECHO##a'), call(9, 'ECHO##b')] as never[])
  expect(batch.map(({ result }) => result.text)).toEqual(['a', 'b'])
})

test.each([
  ['{"jsonrpc":', -32700, null],
  [Buffer.from([0x22, 0xff, 0x22]), -32700, null],
  ['7', -32600, null],
  ['[]', -32600, null],
  ['['.repeat(100_000), -32600, null],
  ['{"jsonrpc":"2.0","id":12345678901234567890,"method":"ping"}', -32600, null],
  [{ jsonrpc: '1.0', id: 1, method: 'ping' }, -32600, 1],
  [{ jsonrpc: '2.0', id: {}, method: 'ping' }, -32600, null],
  [{ jsonrpc: '2.0', id: 'a', method: 'constructor' }, -32601, 'a'],
  [{ jsonrpc: '2.0', id: 2, method: 'call' }, -32602, 2],
  [{ ...call(3, 'x'), params: { target: 't', text: 'x', command: 'y' } }, -32602, 3],
  [{ ...call(4, 'x'), params: { target: 't', command: 'x', args: [true] } }, -32602, 4],
  [{ ...call(5, 'x'), params: { target: 't', base64: '!!' } }, -32602, 5],
  [{ ...call(6, 'x'), params: { target: 't', text: 'x', timeuot: 1 } }, -32602, 6],
])('malformed message %# gets the code of the standard, and the socket goes on', async (message, code, id) => {
  const { mock, rpc, exchange } = await start()
  expect(await exchange(message)).toMatchObject({ jsonrpc: '2.0', id, error: { code, data: { sent: false } } })
  expect((await rpc.request('ping')).result).toBe('pong')
  expect(mock.connections).toBe(0)
})

test('a batch is answered in one message, without its notifications', async () => {
  const { mock, exchange } = await start()
  const responses = await exchange([call('a', 'one'), call(undefined, 'quiet'), 7, call(0, 'two')])
  expect(responses).toHaveLength(3)
  expect(responses).toContainEqual({ jsonrpc: '2.0', id: 0, result: { text: 're two', fields: ['re', 'two'] } })
  expect(responses).toContainEqual(expect.objectContaining({ id: null }))
  expect(mock.received.toSorted()).toEqual(['one', 'quiet', 'two'])
})

test('a call can be cancelled from within its own batch', async () => {
  const { mock, exchange } = await start()
  const [cancelled] = await exchange([call('a', 'hang'), { jsonrpc: '2.0', method: 'cancel', params: { id: 'a' } }])
  expect(cancelled).toMatchObject(failure(4499, 'cancelled', false))
  expect(mock.received).toEqual([])
})

test('a notification is sent although its client closes at once', async () => {
  const { mock, rpc } = await start()
  rpc.socket.send(JSON.stringify(call(undefined, 'last words')))
  rpc.socket.close()
  await expect.poll(() => mock.received).toEqual(['last words'])
})

test('an oversized message closes its socket with 4413, after the answers before it', async () => {
  const { ws, rpc } = await start({ maxMessage: 1000 })
  const before = rpc.call('t', 'before')
  rpc.socket.send('x'.repeat(1001))
  expect((await rpc.closed).code).toBe(4413)
  expect((await before).result.text).toBe('re before')
  expect((await (await openRpc(ws)).call('t', 'other')).result.text).toBe('re other')
})

test('targets describes each target, and never its address', async () => {
  const { mock, rpc } = await start()
  await rpc.call('t', 'x')
  const { result } = await rpc.request('targets')
  expect(result).toMatchObject([{ name: 't', connection: 'pooled', state: 'up', load: { connections: 1, queued: 0 } }])
  expect(JSON.stringify(result)).not.toContain(mock.address)
})

test('a client that answers pings outlives many heartbeats', async () => {
  await useVirtualTime()
  const { rpc } = await start({ heartbeat: 400 })
  let pings = 0
  rpc.socket.on('ping', () => pings++)
  await expect.poll(() => pings).toBeGreaterThanOrEqual(4)
  expect((await rpc.request('ping')).result).toBe('pong')
})

test('every character of a reply survives JSON', async () => {
  const { rpc } = await start()
  const texts = Array.from({ length: 256 }, (_, code) => `a${String.fromCharCode(code)}b`).filter(
    (text) => !/[\r\n]/.test(text),
  )
  const replies = await Promise.all(texts.map((text) => rpc.call('t', text)))
  expect(replies.map(({ result }) => result)).toEqual(
    texts.map((text) => ({ text: `re ${text}`, fields: `re ${text}`.split(' ') })),
  )
})

test('a flood of empty messages is answered one by one', async () => {
  const { rpc } = await start()
  for (let i = 0; i < 20_000; i++) rpc.socket.send('')
  await rpc.request('ping')
  expect(rpc.messages).toHaveLength(20_001)
})

test.each([1, 40, 41, 42, 125, 126, 512, 513, 30_000, 300_000])(
  'a reply of %i wide characters arrives whole',
  async (size) => {
    const { rpc } = await start()
    expect((await rpc.call('t', 'あ'.repeat(size))).result.text).toBe(`re ${'あ'.repeat(size)}`)
  },
)
