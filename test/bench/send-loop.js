// The usual way to share a feed: node send-loop.js PORT LISTENER_PORT
import { connect } from 'node:net'
import { createInterface } from 'node:readline'
import { WebSocketServer } from 'ws'

const [port, listenerPort] = process.argv.slice(2).map(Number)
const server = new WebSocketServer({ port, host: '127.0.0.1' })
createInterface({ input: connect(listenerPort, '127.0.0.1') }).on('line', (line) => {
  const frame = Buffer.from(line)
  for (const ws of server.clients) ws.send(frame, { binary: false })
})
