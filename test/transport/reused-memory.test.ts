// All links read into one buffer, and all pipes draw on one pool. Nobody may ever see another's bytes.
import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { flood, startLineMock, startMock } from '../support/mock.js'
import { openRpc, openSocket } from '../support/rpc.js'

/** Makes a client read in fits and starts, each at its own pace. */
function stutter(socket: Awaited<ReturnType<typeof openSocket>>['socket'], pace: number) {
  let bytes = 0
  socket.on('message', ({ length }: Buffer) => {
    bytes += length
    if (bytes < 1 << 20) return
    bytes = 0
    socket.pause()
    setTimeout(() => socket.resume(), pace)
  })
}

test('under backpressure, and while others vanish, every client gets its own bytes alone', async () => {
  const size = 12 << 20
  const source = await startMock((socket) =>
    socket.once('data', ([mark]) => flood(socket, Buffer.alloc(49_152, mark), size)),
  )
  const lines = await startLineMock((line) => line[0].repeat(Number(line.slice(1))))
  const { ws } = await startGateway({
    targets: {
      bytes: { address: source.address, preset: 'raw' },
      lines: { address: lines.address, preset: 'line', maxConnections: 2, pipeline: 8 },
    },
  })
  const tunnels = [1, 2, 3, 4, 5, 6].map(async (mark) => {
    const { socket, messages } = await openSocket(`${ws}/raw/bytes`)
    const received = () => messages.reduce((sum, { length }) => sum + length, 0)
    stutter(socket, mark * 5)
    socket.send(Buffer.from([mark]))
    await expect.poll(received).toBeGreaterThanOrEqual(mark % 3 === 0 ? size / 4 : size)
    socket.terminate()
    expect(Buffer.concat(messages as Buffer[]).equals(Buffer.alloc(received(), mark))).toBe(true)
  })
  const callers = [...'abcd'].map(async (letter, index) => {
    const rpc = await openRpc(ws)
    stutter(rpc.socket, index * 7)
    const sizes = Array.from({ length: 120 }, (_, i) => 1 + ((i * 7919 * (index + 1)) % 2 ** (i % 19)))
    const replies = await Promise.all(sizes.map((count) => rpc.call('lines', `${letter}${count}`)))
    expect(replies.filter(({ result }, i) => result.text !== letter.repeat(sizes[i]))).toHaveLength(0)
  })
  await Promise.all([...tunnels, ...callers])
})
