// A client's socket is read in one of three ways, and must behave the same in each.
import { once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { describe, test as testAlone } from 'vitest'
import { makeCertificate } from '../support/certificates.js'
import { concurrentTests, expect, onTestFinished } from '../support/concurrent.js'
import { frame, handshake } from '../support/frames.js'
import { startGateway } from '../support/gateway.js'
import { flood, startMock } from '../support/mock.js'
import { settled } from '../support/settled.js'
import { until, useVirtualTime } from '../support/virtual-time.js'

const test = concurrentTests()

const SESSION = { preset: 'line', connection: 'per-client' }
const CLOSE = frame(8, Buffer.from([3, 232]))

describe.for(['plain', 'TLS', 'bytes behind the handshake'])('%s', (way) => {
  async function open(route: string, serve: (socket: Socket) => void, target = {}, limits = {}) {
    const heard = { bytes: 0, ended: false }
    const mock = await startMock((socket) => {
      socket.on('data', ({ length }) => (heard.bytes += length)).on('end', () => (heard.ended = true))
      serve(socket)
    })
    const certificate = way === 'TLS' ? makeCertificate() : undefined
    const targets = { t: { address: mock.address, ...(route === 'raw' ? { preset: 'raw' } : SESSION), ...target } }
    const { port } = await startGateway({ targets, limits, listen: { tls: certificate?.files } })
    const address = { port, host: '127.0.0.1' }
    const socket = certificate
      ? connectTls({ ...address, servername: 'localhost', ca: certificate.cert })
      : connect(address)
    onTestFinished(() => void socket.destroy())
    const behind = way === 'bytes behind the handshake' ? [frame(10, '')] : []
    socket.on('error', () => {}).write(Buffer.concat([Buffer.from(handshake(`/${route}/t`)), ...behind]))
    await once(socket, 'data')
    await expect.poll(() => mock.connections).toBe(1)
    return { socket, mock, heard }
  }

  test('a client that answers no ping loses both sockets', async () => {
    const { socket, mock } = await open('raw', () => {}, {}, { heartbeat: 200 })
    await expect.poll(() => [socket.destroyed, mock.sockets.size]).toEqual([true, 0])
  })

  // In real time, a stall of this process would be a stall of the client.
  testAlone('a client that takes a flood slowly is alive, although no ping reaches it in time', async () => {
    await useVirtualTime()
    const { socket, mock } = await open('raw', (s) => flood(s, Buffer.alloc(1 << 16)), {}, { heartbeat: 1000 })
    let taken = 0
    socket.on('data', ({ length }) => {
      if ((taken + length) >> 18 > taken >> 18) setTimeout(() => socket.resume(), 25) && socket.pause()
      taken += length
    })
    await until(() => taken > 20 << 20 || socket.destroyed)
    expect([socket.destroyed, mock.sockets.size]).toEqual([false, 1])
  })

  test('a socket that is paused and resumed within one read goes on', async () => {
    const { socket, heard } = await open('ws', () => {}, { pipeline: 512 })
    const burst = Buffer.concat(Array(5000).fill(frame(1, 'a')))
    for (let round = 1; round <= 4; round++) {
      socket.write(burst)
      await expect.poll(() => heard.bytes).toBe(round * 15_000)
    }
  })

  test.for(['raw', 'ws'])('on /%s, a close and FIN behind unread messages lose none', async (route) => {
    const { socket, mock, heard } = await open(route, (listener) => listener.pause())
    const message = frame(1, 'x'.repeat(1 << 16))
    for (let i = 0; i < 256; i++) socket.write(message)
    socket.end(CLOSE)
    await settled(() => socket.writableLength + 1)
    for (const listener of mock.sockets) listener.resume()
    await expect.poll(() => heard).toEqual({ bytes: 256 * (route === 'raw' ? 65_536 : 65_538), ended: true })
  })

  test.for(['raw', 'ws'])('on /%s, a slow listener that answers each message gets the last ones too', async (route) => {
    const { socket, heard } = await open(route, (listener) =>
      listener.on('data', (chunk) => {
        listener.pause().write(chunk)
        setTimeout(() => listener.resume(), 60)
      }),
    )
    socket.write(Buffer.concat([...Array(32).fill(frame(1, 'x'.repeat(1 << 16))), CLOSE]))
    await expect.poll(() => heard).toEqual({ bytes: 32 * (route === 'raw' ? 65_536 : 65_538), ended: true })
  })

  test.for(['raw', 'ws'])('on /%s, the messages before a broken frame are delivered', async (route) => {
    const { socket, heard } = await open(route, () => {})
    socket.write(Buffer.concat([frame(1, 'last'), frame(3, '')]))
    await expect.poll(() => heard).toEqual({ bytes: route === 'raw' ? 4 : 6, ended: true })
  })
})
