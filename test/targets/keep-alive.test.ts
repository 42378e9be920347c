import { beforeEach, expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { openRpc, openSocket } from '../support/rpc.js'
import { delay, until, useVirtualTime } from '../support/virtual-time.js'

beforeEach(useVirtualTime)

const keepAlive = { every: '50ms', text: 'PING' }
const pings = (mock) => mock.received.filter((line) => line === 'PING').length

function dropWhenSilent(socket) {
  const silence = setTimeout(() => socket.destroy(), 1500)
  socket.on('data', () => silence.refresh()).on('close', () => clearTimeout(silence))
}

async function start(target, answer = (line) => (line === 'PING' ? 'PONG' : `re ${line}`)) {
  const mock = await startLineMock(answer, dropWhenSilent)
  const { ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'line', keepAlive, ...target } } })
  return { mock, ws, client: await openRpc(ws) }
}

test.for([
  { connection: 'pooled' },
  { connection: 'pooled', pace: '10ms' },
  { connection: 'pooled', commands: { A: null, B: null, PING: null }, keepAlive: { every: '50ms', command: 'ping' } },
  { connection: 'pooled', commands: { A: null, B: null } },
  { connection: 'per-client' },
  { connection: 'feed', events: '^event' },
])('a device that drops silent clients is dialled once: %j', async (target) => {
  const { mock, client } = await start(target)
  expect((await client.call('t', 'A')).result.text).toBe('re A')
  await until(() => pings(mock) > 35)
  // A call that finds a keep-alive under way gets a connection of its own, so this one comes between two.
  await delay(25)
  expect((await client.call('t', 'B')).result.text).toBe('re B')
  expect(mock.connections).toBe(1)
})

test('a plain session does not see the reply', async () => {
  const { mock, ws } = await start({ connection: 'per-client' })
  const { socket, messages } = await openSocket(`${ws}/ws/t`)
  await expect.poll(() => pings(mock)).toBeGreaterThan(2)
  socket.send('A')
  const before = pings(mock)
  await expect.poll(() => pings(mock)).toBeGreaterThan(before + 2)
  expect(messages).toEqual(['re A'])
})

test.for([{ connection: 'pooled' }, { connection: 'per-client' }, { connection: 'feed' }])(
  'a miss closes the connection: %j',
  async (target) => {
    const { mock, client } = await start({ ...target, replyTimeout: '300ms' }, (line) =>
      line === 'A' ? 'ok' : undefined,
    )
    await client.call('t', 'A')
    const [first] = mock.sockets
    await expect.poll(() => first.readableEnded).toBe(true)
    expect(pings(mock)).toBeGreaterThan(0)
  },
)

test('it is no use of a connection, and none is dialled for it', async () => {
  const { mock, client } = await start({ idleTimeout: '400ms' })
  await client.call('t', 'A')
  await expect.poll(() => mock.sockets.size).toBe(0)
  expect([mock.connections, pings(mock) > 0]).toEqual([1, true])
})
