import { connect } from 'node:net'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { startGateway } from '../support/gateway.js'

test.each([
  ['a foreign origin', '/ws', 'Origin: https://other.example\r\n', 403],
  ['no route', '/nowhere', '', 400],
  ['a malformed path', '/ws/%zz', '', 400],
  ['a route that is plain HTTP', '/healthz', '', 400],
])('an upgrade refused for %s leaves no socket behind', async (_, path, extra, status) => {
  const { port, gateway } = await startGateway({})
  const socket = connect({ host: '127.0.0.1', port, allowHalfOpen: true })
  onTestFinished(() => void socket.destroy())
  let response = ''
  socket.on('data', (text) => {
    response += text
  })
  socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n${extra}\r\n`)
  await expect.poll(() => response).toMatch(new RegExp(`^HTTP/1.1 ${status} .*"error"`, 's'))
  const { server } = gateway.app
  await expect.poll(() => promisify(server.getConnections).call(server)).toBe(0)
})
