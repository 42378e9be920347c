// The listeners that the contenders stand in front of. They run in the driver's process, on the driver's core.
import { once } from 'node:events'
import { createServer } from 'node:net'

export async function listen(serve) {
  const sockets = new Set()
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket)
    serve(socket.on('error', () => {}).on('close', () => sockets.delete(socket)))
  })
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening')
  const close = () => {
    server.close()
    for (const socket of sockets) socket.destroy()
  }
  return { port: server.address().port, sockets, close }
}

/** `GETSERVICESTATUS name` gets `Running name`. */
export function serveLines(socket) {
  let rest = ''
  socket.on('data', (bytes) => {
    const text = rest + bytes.latin1Slice()
    const end = text.lastIndexOf('\n') + 1
    rest = text.slice(end)
    if (end > 0) socket.write(text.slice(0, end).replaceAll('GETSERVICESTATUS', 'Running'), 'latin1')
  })
}

/** Reads once, replies without a terminator, and closes. */
export function serveOnce(socket) {
  socket.once('data', (bytes) =>
    socket.end(bytes.latin1Slice().replace('GETSERVICESTATUS', 'Running').slice(0, -5), 'latin1'),
  )
}
