// Races that a fault run meets only now and then, each made to happen.
import { expect, test } from 'vitest'
import { sign, startGuarded, startOpen } from '../policy/guarded.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

test('a call whose cancel is read as its connection fails is reported as sent', async () => {
  const { ws, mock } = await startOpen({ limits: { maxCallsInFlight: 2 }, plant: { maxConnections: 1, pipeline: 2 } })
  const client = await openRpc(ws)
  const [, second] = ['a', 'b'].map((id) => client.request('call', { target: 'plant', text: 'HANG' }, id))
  client.request('cancel', { id: 'b' })
  await expect.poll(() => mock.received).toHaveLength(2)
  for (const socket of mock.sockets) socket.destroy()
  expect(await second).toMatchObject(failure(4499, 'cancelled', true))
})

test('a session that ends over an unsent message does not say so of the unanswered ones before it', async () => {
  await useVirtualTime()
  let held = false
  const before = () => {
    held = true
    return new Promise(() => {})
  }
  const middleware = [{ commands: ['NEXT'], before }]
  const { ws, mock } = await startOpen({ plant: { connection: 'per-client', timeout: 1000 } }, { middleware })
  const { socket, closed } = await openSocket(`${ws}/ws/plant`)
  for (const text of ['HANG', 'NEXT']) socket.send(text)
  await expect.poll(() => held && mock.received).toEqual(['HANG'])
  expect((await closed).reason).toMatch(/^timeout \(sent\)/)
})

test('a request so large that it leaves at once is not interleaved with the next', async () => {
  const commands = { HANG: { reply: 'none', args: [{ name: 'value' }] } }
  const { ws, mock } = await startOpen({ plant: { maxConnections: 1, pipeline: 4, commands } })
  const client = await openRpc(ws)
  const texts = Array.from({ length: 12 }, (_, index) => `HANG ${String(index).repeat(index % 2 ? 70_000 : 1)}`)
  const calls = texts.map((text) => ({ jsonrpc: '2.0', method: 'call', params: { target: 'plant', text } }))
  client.socket.send(JSON.stringify(calls))
  await expect.poll(() => mock.received).toHaveLength(12)
  expect(mock.received.map(({ length }) => length)).toEqual(texts.map(({ length }) => length))
})

test('a reply that leaves in fragments is not interleaved with the next answer', async () => {
  const { ws } = await startOpen({ limits: { maxCallsInFlight: 1 } })
  const client = await openRpc(ws)
  const text = 'x'.repeat(300_000)
  const pair = () => [client.call('plant', text), client.request('ping')]
  const responses = await Promise.all(Array.from({ length: 10 }, pair).flat())
  expect(responses.map(({ result }) => result?.text?.length ?? result)).toEqual(
    Array(10).fill([300_003, 'pong']).flat(),
  )
})

test('the rest of a batch behind an `auth` is not overtaken by the next message', async () => {
  const { ws, mock } = await startGuarded({ plant: { maxConnections: 1 } })
  const { socket } = await openRpc(ws)
  const call = (target, text) => ({ jsonrpc: '2.0', method: 'call', params: { target, text } })
  const auth = { jsonrpc: '2.0', method: 'auth', params: { token: await sign() } }
  socket.send(JSON.stringify([auth, call('none', 'REFUSED'), call('plant', 'FIRST')]))
  socket.send(JSON.stringify(call('plant', 'SECOND')))
  await expect.poll(() => mock.received).toHaveLength(2)
  expect(mock.received).toEqual(['FIRST', 'SECOND'])
})
