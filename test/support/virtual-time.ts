// Virtual time for a test whose gateway, listeners and clients all run in this process, over real sockets.
// The clock advances one millisecond for every few turns of the event loop. So a wait costs almost nothing, and a
// stall of the machine takes no time at all. Other processes, other threads and `socket.setTimeout` keep real time.
import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { onTestFinished, vi } from 'vitest'
import { addDeadline } from '../../server/connections/deadlines.js'

/** Waits on whichever clock is in force. The `setTimeout` of `node:timers/promises` always takes real time. */
export const delay = (milliseconds: number) => new Promise<void>((resolve) => setTimeout(resolve, milliseconds))

/** Looks every millisecond. `expect.poll` looks in real time, and so can miss a state that soon passes. */
export async function until(condition: () => unknown, timeout = 15_000) {
  for (const end = performance.now() + timeout; !condition(); await delay(1)) {
    if (performance.now() > end) throw new Error(`Still false after ${timeout} ms: ${condition}`)
  }
}

/** The clock stands while the disk or the resolver works, as when a gateway starts. */
const awaitsSystem = () => process.getActiveResourcesInfo().some((kind) => /^(FSReq|GetAddrInfo)/.test(kind))

/** The gateway's one deadline timer outlives a test. A deadline in the past moves that timer to the current clock. */
const moveDeadlineTimer = () => new Promise((expire) => addDeadline({ due: undefined, dueIndex: 0, expire }, 0))

async function socketPair() {
  const server = createServer({ noDelay: true }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const near = connect({ port: (server.address() as AddressInfo).port, host: '127.0.0.1', noDelay: true })
  const [far] = (await once(server, 'connection')) as [Socket]
  server.close()
  return [near, far] as const
}

/** Call it first in a test, or give it to `beforeEach`. Real time returns after the test's servers have closed. */
export async function useVirtualTime() {
  const [near, far] = await socketPair()
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'] })
  const offset = Math.ceil(performance.now()) - Date.now()
  // The gateway also imports this object from `node:perf_hooks`, where fake timers would not replace it.
  performance.now = () => Date.now() + offset
  // Each tick waits for a byte to cross loopback, so that the clock never outruns what other sockets have sent.
  const tick = () => {
    if (near.destroyed) return
    if (!awaitsSystem()) vi.advanceTimersByTime(1)
    setImmediate(() => near.destroyed || near.write('.'))
  }
  far.on('error', () => {}).on('data', () => setImmediate(() => setImmediate(tick)))
  tick()
  onTestFinished(async () => {
    for (const socket of [near, far]) socket.destroy()
    vi.useRealTimers()
    Reflect.deleteProperty(performance, 'now')
    await moveDeadlineTimer()
  })
  await moveDeadlineTimer()
}
