import { connect } from 'node:net'
import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { flood, startFrailMock, startLineMock, startMock } from '../support/mock.js'
import { openSocket } from '../support/rpc.js'
import { settled } from '../support/settled.js'

async function plain({ address }: { address: string }, target = {}) {
  const { ws } = await startGateway({ targets: { t: { address, ...target } } })
  return openSocket(`${ws}/ws/t`)
}

test('replies keep the order of their requests, however long each takes', async () => {
  const mock = await startLineMock((line, socket) => void setTimeout(() => socket.write(`${line}\r\n`), Number(line)))
  const { socket, messages } = await plain(mock, { preset: 'line' })
  for (const delay of ['40', '1', '20', '0']) socket.send(delay)
  await expect.poll(() => messages).toEqual(['40', '1', '20', '0'])
})

test.each([
  ['ECHO##a<EOF>REBOOT', 4400, 'invalid_command (not sent)'],
  ['UNKNOWN', 4502, 'no_reply (sent)'],
])('the failure of %s closes after the replies before it, and nothing behind it is sent', async (bad, code, reason) => {
  const mock = await startFrailMock()
  const { socket, messages, closed } = await plain(mock, { maxConnections: 1 })
  for (const text of ['ECHO##1', 'ECHO##2', bad, 'ECHO##3']) socket.send(text)
  expect(await closed).toMatchObject({ code, reason: expect.stringContaining(reason) })
  expect(messages).toEqual(['1', '2'])
  expect(mock.received.join()).not.toMatch(/3|REBOOT/)
})

test('a pipelined failure also waits for the replies before it', async () => {
  const { socket, messages, closed } = await plain(await startLineMock(), {
    preset: 'line',
    maxConnections: 1,
    pipeline: 8,
  })
  for (const text of ['a', 'b', 'c\nd', 'e']) socket.send(text)
  expect([(await closed).code, messages]).toEqual([4400, ['re a', 're b']])
})

test('a long reason with wide characters still makes a valid close frame', async () => {
  const { ws } = await startGateway({ targets: { t: { address: '127.0.0.1:1' } } })
  for (const name of ['', 'a', 'ab'].map((start) => start + 'あ'.repeat(60))) {
    const { code, reason } = await (await openSocket(`${ws}/ws/${name}`)).closed
    expect([code, reason.at(-1)]).toEqual([4404, 'あ'])
    expect(Buffer.byteLength(reason)).toBeGreaterThan(120)
  }
})

test('a binary target takes and gives binary messages, and so do bytes that are no text', async () => {
  const echo = await startMock((socket) => socket.pipe(socket))
  for (const encoding of ['binary', 'utf-8']) {
    const { socket, messages } = await plain(echo, { preset: 'length', encoding })
    socket.send(Buffer.from([0xff, 0]))
    await expect.poll(() => messages).toEqual([Buffer.from([0xff, 0])])
  }
})

test('a session passes every frame on, and a message sent before a slow greeting is delivered once', async () => {
  const mock = await startLineMock(
    (line, socket) => (line === 'quit' ? void socket.end('bye\r\n') : `${line} 1\r\n${line} 2`),
    (socket) => setTimeout(() => socket.write('hello\r\n'), 200),
  )
  const { socket, messages, closed } = await plain(mock, { preset: 'line', connection: 'per-client', greeting: true })
  socket.send('a')
  socket.send('quit')
  expect((await closed).code).toBe(1000)
  expect([messages, mock.received]).toEqual([
    ['hello', 'a 1', 'a 2', 'bye'],
    ['a', 'quit'],
  ])
})

test('a session delivers what its client sent just before closing', async () => {
  const mock = await startLineMock(() => undefined)
  const { socket } = await plain(mock, { preset: 'line', connection: 'per-client' })
  for (const text of ['a', 'b', 'c']) socket.send(text)
  socket.close()
  await expect.poll(() => [mock.received, mock.sockets.size]).toEqual([['a', 'b', 'c'], 0])
})

test('a session whose client stops reading is paused, and loses nothing', async () => {
  let progress = { bytes: 0 }
  const mock = await startMock((socket) => (progress = flood(socket, `${'x'.repeat(16_382)}\r\n`, 64 << 20)))
  const { socket, messages } = await plain(mock, { preset: 'line', connection: 'per-client' })
  socket.pause()
  expect(await settled(() => progress.bytes)).toBeLessThan(48 << 20)
  socket.resume()
  await expect.poll(() => messages.length).toBe(4096)
})

test('a message in the same packet as the handshake is not lost', async () => {
  const mock = await startLineMock()
  const { port } = await startGateway({ targets: { t: { address: mock.address, preset: 'line' } } })
  const headers = ['Host: localhost', 'Connection: Upgrade', 'Upgrade: websocket', 'Sec-WebSocket-Version: 13']
  const handshake = `GET /ws/t HTTP/1.1\r\n${headers.join('\r\n')}\r\nSec-WebSocket-Key: ${btoa('x'.repeat(16))}\r\n\r\n`
  const socket = connect(port, '127.0.0.1').on('error', () => {})
  socket.write(Buffer.concat([Buffer.from(handshake), Buffer.from([0x81, 0x82, 0, 0, 0, 0]), Buffer.from('hi')]))
  await expect.poll(() => mock.received).toEqual(['hi'])
  socket.destroy()
})
