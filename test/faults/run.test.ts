// The promises under faults, checked from both ends. `npm run faults` is the long run; SEED chooses other faults.
import { createHook } from 'node:async_hooks'
import { setTimeout as delay } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { seeded } from '../protocol/seeded.js'
import { startGateway } from '../support/gateway.js'
import { Ledger } from './ledger.js'
import { startFaultyListener } from './listener.js'
import { visits } from './visits.js'

const LONG = import.meta.env.MODE === 'long'
const SEED = Number(process.env.SEED ?? 1)
const CLIENTS = 200
const CALLS = LONG ? 100_000 : 4000

const kept = { preset: 'line', greeting: true, login: [{ send: 'LOGIN me', expect: '^welcome$' }] }
const args = [{ name: 'tag' }, { name: 'filler' }]
const commands = { DO: { args }, TELL: { args, reply: 'none' } }
const targets = {
  'per-command': { connection: 'per-command', maxConnections: 3 },
  pooled: { ...kept, connection: 'pooled', maxConnections: 8 },
  pipelined: { ...kept, connection: 'pooled', maxConnections: 3, pipeline: 8, events: '^event' },
  'pipelined on one connection': { preset: 'line', connection: 'pooled', maxConnections: 1, pipeline: 8, commands },
  'per-client': { ...kept, connection: 'per-client', maxConnections: 20 },
  'per-client, pipelined': { ...kept, connection: 'per-client', maxConnections: 20, pipeline: 4, commands },
  feed: { ...kept, connection: 'feed', maxConnections: 1, events: '^event' },
}

/** The timers that the gateway sets from now on and that have yet to end, whether they keep the process alive or not. */
function watchTimers() {
  const timers = new Map()
  const hook = createHook({
    init(id, type) {
      const setter = type === 'Timeout' && /at set(?:Timeout|Interval) .*\n.*(\/server\/.*)/.exec(new Error().stack)
      if (setter) timers.set(id, setter[1])
      timers.seen ||= Boolean(setter)
    },
    destroy: (id) => timers.delete(id),
  }).enable()
  onTestFinished(() => void hook.disable())
  return timers
}

/** The gateway's own account of each call, which covers those whose clients have gone. */
function witness(ledger) {
  return {
    commands: Object.keys(commands),
    before({ args }) {
      const call = ledger.calls[args[0]]
      call.entered = true
      return call.whim === 'held' ? delay(call.random.below(5)) : undefined
    },
    after({ args }, { error }) {
      const call = ledger.calls[args[0]]
      ledger.record(call, 'settled', error ?? { text: call.reply })
    },
  }
}

const sockets = () => process.getActiveResourcesInfo().filter((kind) => kind === 'TCPSocketWrap').length

test.for(Object.keys(targets))('%s', { timeout: LONG ? 1_800_000 : 120_000 }, async (name) => {
  const began = performance.now()
  const target = targets[name]
  const ledger = new Ledger(SEED, CALLS)
  const listener = await startFaultyListener(ledger, target)
  const { url, ws } = await startGateway(
    {
      targets: { t: { ...target, address: listener.mock.address, timeout: '5s', idleTimeout: '100ms' } },
      // Fewer than some clients keep in flight, so that reading pauses and goes on in the middle of an answer.
      limits: { maxCallsInFlight: 6 },
    },
    { middleware: [witness(ledger)] },
  )
  const timers = watchTimers()
  const separator = target.preset === 'line' ? ' ' : '##'
  const setting = { listener, url, ws, separator, pushes: 'events' in target, oneWay: 'commands' in target }

  const client = async (_, number) => {
    const random = seeded(SEED * CLIENTS + number)
    while (!ledger.spent) {
      const visit = { route: random.pick(['rpc', 'rpc', 'plain', 'http']), random, vanished: false }
      await visits[visit.route]({ ledger, visit, ...setting })
      await listener.restarting
    }
  }
  await Promise.all(Array.from({ length: CLIENTS }, client))
  await listener.restarting

  await expect.poll(() => [sockets(), ...timers.values()]).toEqual([0])
  const metrics = await (await fetch(`${url}/metrics`, { headers: { connection: 'close' } })).text()
  expect(metrics.match(/^gangway_(connections|queued_calls|clients)\b.* [^0].*/gm)).toBeNull()
  ledger.close()
  const { counts, violations, calls } = ledger
  const arrived = calls.filter(({ arrivals }) => arrivals > 0).length
  const figures = { arrived, connections: listener.mock.connections, peak: listener.peak, ...counts }
  if (LONG) console.log(name, `${Math.round((performance.now() - began) / 1000)} s`, JSON.stringify(figures))
  expect(violations.slice(0, 10), `${violations.length} violations with seed ${SEED}`).toEqual([])

  // A run in which little happened would prove little.
  expect(calls).toHaveLength(CALLS)
  expect(timers.seen).toBe(true)
  expect(listener.peak).toBe(target.maxConnections)
  expect(counts.ok).toBeGreaterThan(CALLS / 4)
  for (const fault of ['delay', 'split', 'reset', 'truncate', 'restart', 'vanish', 'cancelled, sent']) {
    expect(counts, JSON.stringify(figures)).toHaveProperty([fault])
  }
})
