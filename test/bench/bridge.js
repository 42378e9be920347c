// The usual bridge, in ten lines: node bridge.js PORT LISTENER_PORT [no-delay]
import { connect } from 'node:net'
import { createWebSocketStream, WebSocketServer } from 'ws'

const [port, listenerPort] = process.argv.slice(2).map(Number)
new WebSocketServer({ port, host: '127.0.0.1' }).on('connection', (ws) => {
  const stream = createWebSocketStream(ws)
  const socket = connect({ port: listenerPort, host: '127.0.0.1', noDelay: process.argv[4] === 'no-delay' })
  stream.on('error', () => socket.destroy()).on('close', () => socket.destroy())
  socket.on('error', () => stream.destroy())
  stream.pipe(socket).pipe(stream)
})
