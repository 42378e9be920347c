import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startMock } from '../support/mock.js'
import { failure, openRpc } from '../support/rpc.js'

/** Each connection counts its own requests. */
async function counters(target = {}) {
  const mock = await startMock((socket) => {
    let count = 0
    socket.on('data', () => socket.write(`${++count}\r\n`)).write('hello\r\n')
  })
  const t = {
    address: mock.address,
    preset: 'line' as const,
    connection: 'per-client' as const,
    greeting: true,
    ...target,
  }
  const { ws } = await startGateway({ targets: { t } })
  return { mock, first: await openRpc(ws), second: await openRpc(ws) }
}

test('each client has its own connection, from its first use until it leaves', async () => {
  const { mock, first, second } = await counters({ idleTimeout: 1 })
  expect(mock.connections).toBe(0)
  const replies = await Promise.all([first, first, second, first].map((rpc) => rpc.call('t', 'next')))
  expect(replies.map(({ result }) => result.text)).toEqual(['1', '2', '1', '3'])
  first.socket.close()
  await expect.poll(() => mock.sockets.size).toBe(1)
  expect((await second.call('t', 'next')).result.text).toBe('2')
})

test('a client past maxConnections waits for another to leave', async () => {
  const { mock, first, second } = await counters({ maxConnections: 1 })
  await first.call('t', 'next')
  expect(await second.call('t', 'next', { timeout: 30 })).toMatchObject(failure(4504, 'timeout', false))
  const waiting = second.call('t', 'next')
  first.socket.close()
  expect([(await waiting).result.text, mock.peak]).toEqual(['1', 1])
})

test('a client hears that its session was lost before it gets a new one', async () => {
  const { mock, first } = await counters()
  await first.call('t', 'next')
  for (const socket of mock.sockets) socket.end()
  await expect.poll(() => mock.sockets.size).toBe(0)
  expect(await first.call('t', 'next')).toMatchObject(failure(4502, 'unreachable', false))
  expect((await first.call('t', 'next')).result.text).toBe('1')
})

test('a subscriber gets the unasked frames of its own session alone, until that ends', async () => {
  const { mock, first, second } = await counters()
  for (const rpc of [first, second]) {
    await rpc.request('subscribe', { target: 't' })
    await rpc.call('t', 'next')
  }
  const [own] = mock.sockets
  own.end('for the first\r\n')
  await expect.poll(() => first.events()).toMatchObject([{ text: 'for the first' }, { ended: true }])
  expect((await second.call('t', 'next')).result.text).toBe('2')
  expect(second.events()).toEqual([])
})
