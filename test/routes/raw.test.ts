import { randomBytes } from 'node:crypto'
import type { Socket } from 'node:net'
import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { deadAddress, flood, startLineMock, startMock } from '../support/mock.js'
import { openRpc, openSocket } from '../support/rpc.js'
import { settled } from '../support/settled.js'

const joined = (messages: (string | Buffer)[]) => Buffer.concat(messages as Buffer[])

async function tunnel(serve: (socket: Socket) => void, target = {}, limits = {}) {
  const mock = await startMock(serve)
  const { ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'raw', ...target } }, limits })
  return { mock, url: `${ws}/raw/t` }
}

test('text and binary messages both pass, also those sent before the dial is over', async () => {
  const { url } = await tunnel((socket) => socket.pipe(socket))
  const { socket, messages } = await openSocket(url)
  socket.send('é')
  socket.send(Buffer.from([0, 255]))
  await expect.poll(() => [...joined(messages)]).toEqual([0xc3, 0xa9, 0, 255])
})

test('10 MiB and then FIN reach a client that reads slowly, and the close is normal', async () => {
  const data = randomBytes(10 << 20)
  const { url } = await tunnel((socket) => socket.end(data))
  const { socket, messages, closed } = await openSocket(url)
  socket.on('message', () => {
    socket.pause()
    setTimeout(() => socket.resume(), 2)
  })
  expect((await closed).code).toBe(1000)
  expect(joined(messages).equals(data)).toBe(true)
})

test('the last bytes before the client closes are delivered', async () => {
  const data = randomBytes(8 << 20)
  const chunks: Buffer[] = []
  let ended = false
  const { url } = await tunnel((socket) =>
    socket.on('data', (chunk) => chunks.push(chunk)).on('end', () => (ended = true)),
  )
  const { socket } = await openSocket(url)
  for (let at = 0; at < data.length; at += 1 << 19) socket.send(data.subarray(at, at + (1 << 19)))
  socket.close()
  await expect.poll(() => ended).toBe(true)
  expect(joined(chunks).equals(data)).toBe(true)
})

test('a client that stops reading pauses the listener, and its close frees the connection', async () => {
  let progress = { bytes: 0 }
  const { mock, url } = await tunnel((socket) => (progress = flood(socket, Buffer.alloc(1 << 16))))
  const { socket } = await openSocket(url)
  socket.pause()
  expect(await settled(() => progress.bytes)).toBeLessThan(64 << 20)
  socket.terminate()
  await expect.poll(() => mock.sockets.size).toBe(0)
})

test('a listener that stops reading pauses the client, which is not taken for dead', async () => {
  let received = 0
  const { mock, url } = await tunnel(
    (socket) => socket.on('data', ({ length }) => (received += length)).pause(),
    {},
    { heartbeat: 400 },
  )
  const { socket } = await openSocket(url)
  let pings = 0
  socket.on('ping', () => pings++)
  for (let i = 0; i < 64; i++) socket.send(Buffer.alloc(1 << 20))
  await expect.poll(() => pings).toBeGreaterThanOrEqual(4)
  expect(socket.bufferedAmount).toBeGreaterThan(16 << 20)
  for (const listener of mock.sockets) listener.resume()
  await expect.poll(() => received).toBe(64 << 20)
})

test('a client that vanishes without FIN loses both sockets', async () => {
  const { mock, url } = await tunnel(() => {}, {}, { heartbeat: 200 })
  const { closed } = await openSocket(url, { autoPong: false })
  expect((await closed).code).toBe(1006)
  await expect.poll(() => [mock.connections, mock.sockets.size]).toEqual([1, 0])
})

test('a reset is not a normal close', async () => {
  const { url } = await tunnel((socket) =>
    socket.on('data', () => {
      socket.write('last')
      socket.resetAndDestroy()
    }),
  )
  const { socket, messages, closed } = await openSocket(url)
  socket.send('go')
  expect((await closed).code).toBe(4502)
  expect(`${joined(messages)}`).toBe('last')
})

test('tunnels count against maxConnections, and take the place of an idle pooled connection', async () => {
  const mock = await startLineMock()
  const { ws } = await startGateway({
    targets: { t: { address: mock.address, preset: 'line', raw: true, maxConnections: 1 } },
  })
  const rpc = await openRpc(ws)
  await rpc.call('t', 'pooled')
  const raw = await openSocket(`${ws}/raw/t`)
  raw.socket.send('tunnelled\r\n')
  await expect.poll(() => `${joined(raw.messages)}`).toBe('re tunnelled\r\n')
  const waiting = rpc.call('t', 'waits')
  expect((await rpc.request('targets')).result[0].load.queued).toBe(1)
  raw.socket.close()
  expect((await waiting).result.text).toBe('re waits')
  expect(mock.peak).toBe(1)
})

test('a tunnel runs the login, and shows none of it', async () => {
  const mock = await startLineMock()
  const login = [{ send: 'AUTH s3cret', expect: '^re AUTH' }]
  const { ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'line', raw: true, login } } })
  const { socket, messages } = await openSocket(`${ws}/raw/t`)
  socket.send('mine\r\n')
  await expect.poll(() => `${joined(messages)}`).toBe('re mine\r\n')
})

test.each([
  [['base64', 'binary'], 'binary'],
  [['bearer.s3cret', 'mqtt'], 'mqtt'],
])('of the subprotocols %j, %s is echoed', async (protocols, echoed) => {
  const { url } = await tunnel(() => {})
  expect((await openSocket(url, { protocols })).socket.protocol).toBe(echoed)
})

test('a tunnel is refused by a close that says why', async () => {
  const address = await deadAddress()
  const { ws } = await startGateway({ targets: { dead: { address, preset: 'raw' }, shut: { address } } })
  const closes = ['dead', 'shut', 'nowhere'].map(
    async (name) => (await (await openSocket(`${ws}/raw/${name}`)).closed).code,
  )
  expect(await Promise.all(closes)).toEqual([4502, 4403, 4404])
})

test.each([
  ['chatters', (socket: Socket) => setInterval(() => socket.write('.'), 20), 1000],
  // The flood must outlast the gateway's patience: only a write tells a half-closed listener of the close.
  ['floods', (socket: Socket) => void flood(socket, Buffer.alloc(1 << 16), 2 ** 36), 60_000],
])('a listener that ignores the FIN behind a large upload and %s is still cut off', async (_, talk, timeout) => {
  const mock = await startMock(
    (socket) =>
      socket.resume().on('end', () => {
        const timer = talk(socket)
        socket.on('close', () => clearInterval(timer))
      }),
    { allowHalfOpen: true },
  )
  const { ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'raw', timeout } } })
  const { socket } = await openSocket(`${ws}/raw/t`)
  socket.send(Buffer.alloc(1 << 17))
  socket.close()
  await expect.poll(() => [mock.connections, mock.sockets.size]).toEqual([1, 0])
})
