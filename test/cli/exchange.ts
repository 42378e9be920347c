import { once } from 'node:events'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { createListener } from '../../server/listener/index.js'
import { reservePort } from '../support/ports.js'

/** A listener that echoes, and whose HOLD answers only once `release` is called. */
export async function startEcho() {
  const echo = { address: '', port: 0, holding: 0, release() {} }
  const released = new Promise((resolve) => {
    echo.release = () => resolve('released')
  })
  const commands = {
    ECHO: (args) => args,
    HOLD() {
      echo.holding++
      return released
    },
  }
  const listener = createListener({ ports: [{ port: 0 }], commands })
  await listener.start()
  onTestFinished(() => {
    echo.release()
    return listener.stop()
  })
  return Object.assign(echo, { port: listener.ports[0], address: `127.0.0.1:${listener.ports[0]}` })
}

/** One call over HTTP, on a connection of its own: its result, or `{ error }`. */
export async function call(url, target, command, ...args) {
  const response = await fetch(`${url}api/targets/${target}/call`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', connection: 'close' },
    body: JSON.stringify({ command, args }),
  })
  return response.json()
}

/** Sends bytes to HOST:PORT, and gives all that comes back until it closes. */
export function ask(address, request) {
  const [host, port] = address.split(':')
  return text(connect(Number(port), host).end(request))
}

/** Starts a server on a free port, and gives that port. */
export async function occupy(server) {
  onTestFinished(() => void server.close())
  await once(server.listen(await reservePort(), '127.0.0.1'), 'listening')
  return server.address().port
}
