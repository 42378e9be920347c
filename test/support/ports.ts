// Ports that belong to one test. A port from `listen(0)` does not: once its server has stopped, the system may hand it
// to another test's server or outgoing connection, so a restart fails, or an address that should be dead answers.
import { randomInt } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { onTestFinished } from './concurrent.js'

/** Below the range from which systems hand ports out, and above the ports that browsers refuse. */
const [LOWEST, BEYOND] = [20_000, 32_768]

const succeeds = (event: Promise<unknown>) => event.then(Boolean, () => false)

async function isFree(port: number) {
  const server = createServer().listen(port, '127.0.0.1')
  return (await succeeds(once(server, 'listening'))) && succeeds(once(server.close(), 'close'))
}

/**
 * A free TCP port of the loopback address, which no other test gets until this one finishes. The lock is the UDP port
 * of the same number: it holds against every process, also those of another run, and ends with its own.
 */
export async function reservePort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(LOWEST, BEYOND)
    const lock = createSocket('udp4').unref()
    const isLocked = succeeds(once(lock, 'listening'))
    lock.bind(port, '127.0.0.1')
    if ((await isLocked) && (await isFree(port))) {
      onTestFinished(() => void lock.close())
      return port
    }
    lock.close()
  }
  throw new Error(`No port from ${LOWEST} to ${BEYOND - 1} is free`)
}
