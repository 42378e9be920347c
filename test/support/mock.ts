import { once } from 'node:events'
import { createServer, type Socket } from 'node:net'
import { onTestFinished } from './concurrent.js'
import { reservePort } from './ports.js'

/** A TCP server on a free port that counts its connections. It is closed when the test finishes. */
export async function startMock(
  serve: (socket: Socket, number: number) => void,
  { port = 0, host = '127.0.0.1', allowHalfOpen = false } = {},
) {
  port ||= await reservePort()
  const address = `${host.includes(':') ? `[${host}]` : host}:${port}`
  const sockets = new Set<Socket>()
  const server = createServer({ noDelay: true, allowHalfOpen }, (socket) => {
    sockets.add(socket)
    mock.peak = Math.max(mock.peak, sockets.size)
    socket.on('error', () => {}).on('close', () => sockets.delete(socket))
    serve(socket, ++mock.connections)
  })
  const start = async () => void (await once(server.listen(port, host), 'listening'))
  const stop = async () => {
    const closed = new Promise((resolve) => server.close(resolve))
    for (const socket of sockets) socket.destroy()
    await closed
  }
  const mock = { port, address, sockets, connections: 0, peak: 0, received: [] as string[], start, stop }
  await start()
  onTestFinished(stop)
  return mock
}

type Answer = (request: string, socket: Socket) => unknown

/** Calls `answer` for each request that ends in `terminator`, and writes what it returns, if that is text. */
export async function startDelimitedMock(terminator: string, answer: Answer, greet?: (socket: Socket) => void) {
  const mock = await startMock((socket) => {
    let rest = ''
    greet?.(socket)
    socket.setEncoding('utf8').on('data', (text: string) => {
      const requests = (rest + text).split(terminator)
      rest = requests.pop() as string
      for (const request of requests) {
        mock.received.push(request)
        const reply = answer(request, socket)
        if (typeof reply === 'string') socket.write(reply + terminator)
      }
    })
  })
  return mock
}

export const startLineMock = (answer: Answer = (line) => `re ${line}`, greet?: (socket: Socket) => void) =>
  startDelimitedMock('\r\n', answer, greet)

/**
 * The classic listener with all its frailties: it reads once and at most 1 KB, replies without a terminator and
 * closes, gives a client 30 s, and fails connections past its limit. `ECHO` returns its arguments, `HANG` gets silence,
 * and any other command a close without a byte.
 */
export async function startFrailMock(limit = 1) {
  const mock = await startMock((socket) => {
    if (mock.sockets.size > limit) return void socket.resetAndDestroy()
    socket.setTimeout(30_000, () => socket.destroy())
    socket.once('data', (bytes) => {
      const request = bytes.subarray(0, 1024).toString('latin1')
      mock.received.push(request)
      const [command = '', ...args] = request.endsWith('<EOF>') ? request.slice(0, -5).split('##') : []
      if (command.toUpperCase() === 'ECHO') socket.end(args.join('##'), 'latin1')
      else if (command !== 'HANG') socket.end()
    })
  })
  return mock
}

/** An address on which nothing listens, for as long as the test runs. */
export const deadAddress = async () => `127.0.0.1:${await reservePort()}`

/** Writes `chunk` for as long as the peer takes it. Returns a count of the bytes so far. */
export function flood(socket: Socket, chunk: Buffer | string, most = 1 << 30) {
  const progress = { bytes: 0 }
  const fill = () => {
    while (socket.writable && progress.bytes < most) {
      progress.bytes += chunk.length
      if (!socket.write(chunk)) return
    }
  }
  socket.on('drain', () => setImmediate(fill))
  fill()
  return progress
}
