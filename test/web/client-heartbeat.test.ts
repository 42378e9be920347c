import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocketServer } from 'ws'
import { connect } from '../../web/client/index.js'

const HEARTBEAT = 200

test("a stall of the client's own process is not taken for the gateway's silence", async () => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 })
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  let pings = 0
  server.on('connection', (socket) =>
    socket.on('message', (data) => {
      socket.send(JSON.stringify({ jsonrpc: '2.0', id: JSON.parse(data).id, result: {} }))
      // The first ping opens the link. The answer to the second lies unread until the next beat is overdue.
      if (++pings === 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * HEARTBEAT)
    }),
  )
  const states = []
  const onState = (state) => states.push(state)
  const client = connect(`http://127.0.0.1:${server.address().port}`, { heartbeat: HEARTBEAT, onState })
  onTestFinished(() => client.close())
  await expect.poll(() => pings).toBeGreaterThanOrEqual(4)
  expect(states).toEqual(['open'])
})
