import { once } from 'node:events'
import { connect } from 'node:net'
import { onTestFinished } from 'vitest'
import { createListener } from '../../server/listener/index.js'
import { reservePort } from '../support/ports.js'

export async function startListener(options = {}) {
  const logged = []
  const record = (fields, message) => logged.push({ ...fields, message })
  const log = { info: record, warn: record, error: record }
  const listener = createListener({ ports: [{ port: await reservePort() }], log, ...options })
  onTestFinished(() => listener.stop())
  await listener.start()
  return { listener, port: listener.ports[0], logged }
}

/** `ended` gives all that arrived before a clean close, and rejects on a reset. */
export async function dial(port, options = {}) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, ...options }).setEncoding('utf8')
  onTestFinished(() => void socket.destroy())
  const client = { socket, received: '', ended: once(socket, 'end').then(() => client.received) }
  client.ended.catch(() => {})
  socket.on('error', () => {})
  socket.on('data', (text) => {
    client.received += text
  })
  await once(socket, 'connect')
  return client
}

export async function ask(port, request) {
  const { socket, ended } = await dial(port)
  socket.write(request)
  return ended
}

/** A command that answers when the test says so. */
export function heldCommand() {
  const calls = []
  const command = ([tag]) => new Promise((resolve) => calls.push({ tag, finish: () => resolve(tag) }))
  return { calls, command }
}
