// The promises under faults, checked from both ends. `npm run faults` is the long run; SEED chooses other faults,
// and CALLS their number.
import { createHook } from 'node:async_hooks'
import { setTimeout as delay } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { metric } from '../policy/guarded.js'
import { seeded } from '../protocol/seeded.js'
import { startGateway } from '../support/gateway.js'
import { Ledger } from './ledger.js'
import { startFaultyListener } from './listener.js'
import { modes } from './modes.js'
import { showSurplus, visits } from './visits.js'
import { wireOf } from './wires.js'

const LONG = import.meta.env.MODE === 'long'
const SEED = Number(process.env.SEED ?? 1)
const CLIENTS = 200
/** To see where each timer is set is costly, so that is done for this many calls at the end. */
const WATCHED_CALLS = 4000
/** The long run gives each mode a process. */
const names = process.env.FAULT_MODE ? [process.env.FAULT_MODE] : Object.keys(modes)

/** The timers that the gateway sets from now on and that have yet to end, whether they keep the process alive or not. */
function watchTimers() {
  // To format a stack costs far more than to capture it, so that is done only for the timers that remain.
  const origins = new Map()
  const setterOf = ({ stack }) => /at set(?:Timeout|Interval) .*\n.*(\/server\/.*)/.exec(stack)?.[1]
  const timers = { seen: false, left: () => [...origins.values()].flatMap((origin) => setterOf(origin) ?? []) }
  const hook = createHook({
    init(id, type) {
      if (type !== 'Timeout') return
      origins.set(id, new Error())
      timers.seen ||= setterOf(origins.get(id)) !== undefined
    },
    destroy: (id) => origins.delete(id),
  }).enable()
  onTestFinished(() => void hook.disable())
  return timers
}

/** The gateway's own account of each call, which covers those whose clients have gone. */
function witness(ledger) {
  const callOf = (info) => (info.kind === 'call' ? ledger.calls.get(Number(ledger.wire.tagOf(info))) : undefined)
  return {
    before(info) {
      const call = callOf(info)
      if (!call) return undefined
      call.entered = true
      return call.whim === 'held' ? delay(call.random.below(5)) : undefined
    },
    after(info, { error }) {
      const call = callOf(info)
      if (call) ledger.record(call, 'settled', error ?? { text: call.reply })
      else if (info.kind === 'call') ledger.violate('settled twice', undefined, ledger.wire.tagOf(info))
    },
  }
}

const sockets = () => process.getActiveResourcesInfo().filter((kind) => kind === 'TCPSocketWrap').length

// A broken promise counts even if it is rare, so there is no second try.
test.for(names)('%s', { retry: 0, timeout: LONG ? 3_600_000 : 120_000 }, async (name) => {
  const [began, cpu] = [performance.now(), process.cpuUsage()]
  const mode = modes[name]
  const overloaded = mode.serviceTime !== undefined
  const total = Number(process.env.CALLS ?? (LONG ? 1_000_000 : overloaded ? 16_000 : 4000))
  // Below ten connections the gateway pauses behind each close, which a million would add up to a quarter of an hour.
  const target = { ...mode.target, ...(LONG && name === 'per-command' && { maxConnections: 16 }) }
  const ledger = new Ledger({ seed: SEED, total, long: LONG, mode, wire: wireOf(target) })
  const listener = await startFaultyListener(ledger, target)
  const { url, ws } = await startGateway(
    {
      targets: { t: { timeout: '5s', ...target, address: listener.mock.address, idleTimeout: '100ms' } },
      // Fewer than some clients keep in flight, so that reading pauses and goes on in the middle of an answer.
      limits: { maxCallsInFlight: overloaded ? 100 : 6 },
    },
    { middleware: [witness(ledger)] },
  )
  const watched = 'commands' in target && target.connection !== 'per-client'
  const habits = { widest: overloaded ? (LONG ? 100 : 50) : 8, longestStay: LONG || overloaded ? 600 : 60 }
  const setting = { listener, url, ws, pushes: 'events' in target, oneWay: mode.oneWay, watched, ...habits }
  const faults = ['delay', 'split', 'reset', 'truncate', 'restart', 'vanish', 'cancelled, sent']
  if (watched) faults.push('poll')
  if (mode.surplus) faults.push('doubled', 'surplus')
  if (mode.hasty) faults.push('outlasts')
  const missingFaults = () => faults.filter((fault) => !ledger.counts[fault])
  if (!overloaded) ledger.isEnough = () => missingFaults().length === 0
  const strays = () => metric(url, 'stray_frames_total')
  if (mode.surplus === 'behind LIST') {
    await showSurplus({ ledger, url })
    await expect.poll(strays).toBe(1)
  }

  let timers: ReturnType<typeof watchTimers>
  const client = async (_, number) => {
    const random = seeded(SEED * CLIENTS + number)
    do {
      if (total - ledger.planned <= WATCHED_CALLS) timers ??= watchTimers()
      const visit = { route: random.pick(['rpc', 'rpc', 'plain', 'http']), random, vanished: false }
      await visits[visit.route]({ ledger, visit, ...setting })
      await listener.restarting
    } while (!ledger.spent)
  }
  await Promise.all(Array.from({ length: CLIENTS }, client))
  await listener.restarting

  await expect.poll(() => [sockets(), ...timers.left()]).toEqual([0])
  const metrics = await (await fetch(`${url}/metrics`, { headers: { connection: 'close' } })).text()
  expect(metrics.match(/^gangway_(connections|queued_calls|clients)\b.* [^0].*/gm)).toBeNull()
  ledger.close()
  const { counts, violations, kinds } = ledger
  const figures = JSON.stringify({ connections: listener.mock.connections, peak: listener.peak, ...counts })
  if (LONG) {
    const { user, system } = process.cpuUsage(cpu)
    const [time, work] = [(performance.now() - began) / 1000, (user + system) / 1e6].map((s) => s.toFixed(1))
    console.log(`${name}: ${time} s, ${work} s of CPU, ${process.resourceUsage().maxRSS >> 10} MiB`, figures)
  }
  expect(violations.slice(0, 10), `seed ${SEED}: ${JSON.stringify(kinds)}`).toEqual([])

  // A run in which little happened would prove little.
  expect(ledger.planned).toBeGreaterThanOrEqual(total)
  expect(timers.seen).toBe(true)
  expect(listener.peak).toBe(target.maxConnections)
  if (overloaded) {
    const { 'work used': used, 'work wasted': wasted = 0 } = counts
    expect(counts['timeout, not sent'], figures).toBeGreaterThan(total / 4)
    return void expect(used / (used + wasted), figures).toBeGreaterThanOrEqual(0.85)
  }
  expect(counts.ok, figures).toBeGreaterThan(ledger.planned / 4)
  expect(missingFaults(), figures).toEqual([])
  if (mode.surplus) expect(await strays()).toBeGreaterThan(1)
})
