import type { Socket } from 'node:net'
import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startLineMock, startMock } from '../support/mock.js'
import { failure, openRpc } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

async function pooled(mock: { address: string }, target = {}) {
  const t = { address: mock.address, preset: 'line' as const, maxConnections: 1, ...target }
  return openRpc((await startGateway({ targets: { t } })).ws)
}

test('pipelined calls share a connection and are answered in order', async () => {
  await useVirtualTime()
  const mock = await startLineMock()
  const rpc = await pooled(mock, { pipeline: 16 })
  const replies = await Promise.all(Array.from({ length: 2000 }, (_, i) => rpc.call('t', `${i}`)))
  expect(replies.map(({ result }) => result.text)).toEqual(replies.map((_, i) => `re ${i}`))
  expect(mock.connections).toBe(1)
})

test('no more than `pipeline` calls are in flight', async () => {
  const mock = await startLineMock(() => undefined)
  const rpc = await pooled(mock, { pipeline: 3, maxConnections: 2 })
  for (let i = 0; i < 10; i++) rpc.call('t', `${i}`)
  await expect.poll(() => mock.received).toHaveLength(6)
  expect((await rpc.request('targets')).result[0].load).toMatchObject({ connections: 2, queued: 4 })
})

test('a late reply never reaches the next caller', async () => {
  await useVirtualTime()
  let late: Socket | undefined
  const mock = await startLineMock((line, socket) => {
    if (line === 'A') late = socket
    else late?.write('re A\r\n')
    return line === 'A' ? undefined : `re ${line}`
  })
  const rpc = await pooled(mock)
  await rpc.call('t', 'A', { timeout: 300 }).then((a) => expect(a).toMatchObject(failure(4504, 'timeout', true)))
  expect((await rpc.call('t', 'B')).result.text).toBe('re B')
  expect([mock.connections, mock.peak]).toEqual([2, 1])
})

test('the reply to a cancelled call is discarded, and the calls behind it are not harmed', async () => {
  const mock = await startLineMock(() => undefined)
  const rpc = await pooled(mock, { pipeline: 2 })
  const first = rpc.request('call', { target: 't', text: 'A' }, 'a')
  const second = rpc.call('t', 'B')
  await expect.poll(() => mock.received).toHaveLength(2)
  await rpc.request('cancel', { id: 'a' })
  expect(await first).toMatchObject(failure(4499, 'cancelled', true))
  for (const socket of mock.sockets) socket.write('re A\r\nre B\r\n')
  expect((await second).result.text).toBe('re B')
  expect(mock.connections).toBe(1)
})

test.each([
  ['a frame', 'Buffer Low: 14\r\n'],
  ['half a frame', 'Buffer Lo'],
])('%s on an idle connection closes it', async (_, stray) => {
  const mock = await startLineMock()
  const rpc = await pooled(mock)
  await rpc.call('t', 'A')
  for (const socket of mock.sockets) socket.write(stray)
  await expect.poll(() => mock.sockets.size).toBe(0)
  expect((await rpc.call('t', 'B')).result.text).toBe('re B')
})

test('a line that follows a reply in the same read is not given to the call that waits', async () => {
  const mock = await startLineMock((line) => `re ${line}\r\nextra`)
  const rpc = await pooled(mock)
  const replies = await Promise.all(['A', 'B', 'C'].map((text) => rpc.call('t', text)))
  expect(replies.map(({ result }) => result?.text)).toEqual(['re A', 're B', 're C'])
  expect(mock.received).toEqual(['A', 'B', 'C'])
})

test('a frame that matches `events` goes to subscribers, even while a call waits', async () => {
  const mock = await startLineMock((line) => `Buffer Low: 14\r\nre ${line}`)
  const rpc = await pooled(mock, { events: '^Buffer Low' })
  await rpc.request('subscribe', { target: 't' })
  expect((await rpc.call('t', 'A')).result.text).toBe('re A')
  for (const socket of mock.sockets) socket.write('Buffer Low: 15\r\n')
  await expect.poll(() => rpc.events().map(({ text }) => text)).toEqual(['Buffer Low: 14', 'Buffer Low: 15'])
  expect(mock.connections).toBe(1)
})

test('a frame that began before the request left is no reply to it', async () => {
  const split = await startMock((socket) =>
    socket.on('data', (bytes) => socket.write(`${bytes}` === 'A\r\n' ? 're A\r\nstr' : 'ay\r\n')),
  )
  const rpc = await pooled(split, { events: '^event' })
  await rpc.call('t', 'A')
  expect(await rpc.call('t', 'B')).toMatchObject(failure(4502, 'bad_reply', true))
})

test('the next call works after the listener closed an idle connection', async () => {
  const mock = await startLineMock()
  const rpc = await pooled(mock)
  await rpc.call('t', 'A')
  for (const socket of mock.sockets) socket.end()
  await expect.poll(() => mock.sockets.size).toBe(0)
  expect((await rpc.call('t', 'B')).result.text).toBe('re B')
})

test('an unused connection is closed after idleTimeout', async () => {
  const mock = await startLineMock()
  await (await pooled(mock, { idleTimeout: 50 })).call('t', 'A')
  await expect.poll(() => mock.sockets.size).toBe(0)
})

test('after a restart the login comes first, and the call in flight fails as sent', async () => {
  const mock = await startLineMock(
    (line) => (line === 'hang' ? undefined : line === 'AUTH s3cret' ? 'OK' : `re ${line}`),
    (socket) => socket.write('welcome\r\n'),
  )
  const rpc = await pooled(mock, { greeting: true, login: [{ send: 'AUTH s3cret', expect: '^OK$' }] })
  const hanging = rpc.call('t', 'hang')
  await expect.poll(() => mock.received).toHaveLength(2)
  await mock.stop()
  expect(await hanging).toMatchObject(failure(4502, 'no_reply', true))
  expect(await rpc.call('t', 'down')).toMatchObject(failure(4502, 'unreachable', false))
  expect((await rpc.request('targets')).result[0].state).toBe('down')
  await mock.start()
  expect((await rpc.call('t', 'up')).result.text).toBe('re up')
  expect(mock.received).toEqual(['AUTH s3cret', 'hang', 'AUTH s3cret', 'up'])
})

test('a banner of two lines fails the call once, and is not dialled for ever', async () => {
  const mock = await startLineMock(undefined, (socket) => socket.write('one\r\ntwo\r\n'))
  const rpc = await pooled(mock, { greeting: true })
  expect(await rpc.call('t', 'A')).toMatchObject(failure(4502, 'unreachable', false))
  expect([mock.connections, mock.received]).toEqual([1, []])
})

test('a command has its own reply framing, or no reply', async () => {
  const mock = await startLineMock((line) => ({ list: 'a\r\nb\r\nEND', one: 'just one' })[line])
  const commands = { list: { reply: { type: 'lines', until: '^END$' } }, one: {}, quiet: { reply: { type: 'none' } } }
  const rpc = await pooled(mock, { commands, pipeline: 4 })
  const replies = await Promise.all(['quiet', 'LIST', 'quiet', 'one'].map((text) => rpc.call('t', text)))
  expect(replies.map(({ result }) => result)).toEqual([
    { text: '', fields: [] },
    { text: 'a\nb\nEND', fields: ['a', 'b', 'END'] },
    { text: '', fields: [] },
    { text: 'just one', fields: ['just', 'one'] },
  ])
  expect(mock.received).toEqual(['quiet', 'list', 'quiet', 'one'])
})

test('a silence ends a frame, and the connection is kept', async () => {
  await useVirtualTime()
  const mock = await startMock((socket) => socket.on('data', (bytes) => socket.write(`re ${bytes}`)))
  const rpc = await pooled(mock, { request: 'none', reply: { type: 'idle', gap: 30 } })
  const replies = await Promise.all([rpc.call('t', 'A'), rpc.call('t', 'B')])
  expect(replies.map(({ result }) => result.text)).toEqual(['re A', 're B'])
  expect(mock.connections).toBe(1)
})

test.each([
  ['announces 2 GiB', [0, 0, 0, 0x80], false],
  ['is cut short', [9, 0, 0, 0, 65], true],
])('a length frame that %s is a bad reply', async (_, bytes, closes) => {
  const mock = await startMock((socket) =>
    socket.on('data', () => socket[closes ? 'end' : 'write'](Buffer.from(bytes))),
  )
  const rpc = await pooled(mock, { preset: 'length' })
  expect(await rpc.call('t', 'A')).toMatchObject(failure(4502, 'bad_reply', true))
})
