// Three instances under load while Redis fails over, checked against the promises. `npm run faults` does it more often.
import { startBehindName, startWithSentinels } from '../cluster/replication.js'
import { allReady, eras, instancesOf, LEASE, startCounter, startLoad, three } from '../cluster/site.js'
import { concurrentTests, expect } from '../support/concurrent.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'

const test = concurrentTests()

const LONG = import.meta.env.MODE === 'long'
const timeout = LONG ? 600_000 : 120_000
/** How long the listeners take. Every connection is busy at any rate, and a high one mostly costs processor time. */
const delay = LONG ? 2 : 10

/** The tests start their processes in turn. Twelve at once would starve those that already hold leases. */
let starting: Promise<unknown> = Promise.resolve()

async function runThrough(cluster: object, failovers: (() => Promise<void>)[]) {
  const listeners = {
    feed: await startCounter({ delay }),
    kept: await startCounter({ delay }),
    once: await startCounter({ closes: true, delay }),
  }
  const targets = {
    feed: { ...listeners.feed.target, connection: 'feed', events: '^!', maxConnections: 1, timeout: '5s' },
    kept: { ...listeners.kept.target, maxConnections: 2, timeout: '5s' },
    once: { ...listeners.once.target, connection: 'per-command', maxConnections: 1, timeout: '5s' },
  }
  const names = Object.keys(targets)
  const { spawn } = instancesOf({ targets, cluster: { ...cluster, lease: LEASE } })
  const started = starting.then(() => three(spawn))
  starting = started.catch(() => {})
  const instances = await started
  // Clients take turns, so a call of these does not wait behind all the calls of the load.
  const others = await Promise.all(instances.map(({ ws }) => openRpc(ws)))
  await allReady(instances)
  const loads = instances.map(({ rpc }, index) => startLoad(rpc, names, `i${index}`))
  const refusedWhileReady: string[] = []
  await Promise.all(loads.map((load) => load.progresses()))

  for (const [round, failOver] of failovers.entries()) {
    const before = instances.map(eras)
    await failOver()
    for (const [index, instance] of instances.entries())
      await expect.poll(() => eras(instance)).toBeGreaterThan(before[index])
    await allReady(instances)
    const calls = others.flatMap((rpc, index) => names.map((name) => rpc.call(name, `${name}-${round}-${index}`)))
    for (const { error } of await Promise.all(calls)) if (error) refusedWhileReady.push(error.message)
    if (refusedWhileReady.length > 0) break
    for (let step = 0; step < (LONG ? 5 : 1); step++) await Promise.all(loads.map((load) => load.progresses()))
  }

  await Promise.all(loads.map((load) => load.stop()))
  const arrivals = new Map<string, number>()
  for (const { mock } of Object.values(listeners))
    for (const tag of mock.received) arrivals.set(tag, (arrivals.get(tag) ?? 0) + 1)
  const failed = loads.flatMap((load) => load.failed)
  if (LONG) console.log(JSON.stringify({ failovers: failovers.length, arrived: arrivals.size, failed: failed.length }))
  expect({
    repeated: [...arrivals].filter(([, count]) => count > 1).map(([tag, count]) => `${tag}, ${count} times`),
    arrivedAsNotSent: failed.filter(({ tag, sent }) => !sent && arrivals.has(tag)).map(({ tag }) => tag),
    wrongReplies: loads.flatMap(({ wrong }) => wrong),
    refusedWhileReady,
    mostConnections: Object.values(listeners).map(({ most }) => most),
  }).toEqual({
    repeated: [],
    arrivedAsNotSent: [],
    wrongReplies: [],
    refusedWhileReady: [],
    mostConnections: [1, 2, 1],
  })
}

describeWith(['redis-server'], 'a failover of Redis under load', () => {
  test('FAILOVER behind one name, there and back', { timeout }, async () => {
    const { cluster, failOver } = await startBehindName()
    await runThrough(cluster, Array(LONG ? 20 : 2).fill(failOver))
  })

  test.for(['order', 'SIGKILL', 'SIGSTOP'] as const)('by Sentinel, after %s', { timeout }, async (how) => {
    const { cluster, failOver } = await startWithSentinels(LONG ? 3 : 1)
    await runThrough(cluster, [() => failOver(how)])
  })
})
