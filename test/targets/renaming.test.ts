// A reload that renames a target does not give its listener a second allowance of connections.
import { expect, test } from 'vitest'
import { startCounter, startLoad, startSteadySite } from '../cluster/site.js'
import { startGateway } from '../support/gateway.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

const modes = ['pooled', 'per-command']

async function startPlant(connection, more) {
  const listener = await startCounter({ delay: 30, closes: connection === 'per-command' })
  const named = (name) => ({ targets: { [name]: { ...listener.target, connection, maxConnections: 1, ...more } } })
  return { listener, named }
}

const callMany = (rpc, target) => Array.from({ length: 8 }, (_, index) => rpc.call(target, `${target} ${index}`))
const failures = async (calls) => (await Promise.all(calls)).filter(({ result }) => !result)

test.for(modes.flatMap((mode) => ['a b', 'a b c', 'a b a'].map((names) => [mode, names])))(
  'a %s listener sees one connection while calls wait under the names %s',
  async ([connection, names]) => {
    await useVirtualTime()
    const { listener, named } = await startPlant(connection)
    const { ws, reload } = await startGateway(named('a'))
    const rpc = await openRpc(ws)
    const calls = []
    for (const name of names.split(' ')) {
      await reload(named(name))
      calls.push(...callMany(rpc, name))
      await rpc.request('ping')
    }
    expect(await failures(calls)).toEqual([])
    expect(listener.most).toBe(1)
  },
)

test('a renamed target soon has all the connections of its new settings', async () => {
  const { listener, named } = await startPlant('pooled')
  const { ws, reload } = await startGateway(named('a'))
  const rpc = await openRpc(ws)
  await rpc.call('a', 'FIRST')
  await reload({ targets: { b: { ...listener.target, maxConnections: 3 } } })
  await startLoad(rpc, ['b']).progresses()
  await expect.poll(() => listener.most).toBe(3)
})

test('a former name that is given to another listener takes nothing from the renamed target', async () => {
  const { named } = await startPlant('pooled')
  const other = await startCounter()
  const { ws, reload } = await startGateway(named('a'))
  const rpc = await openRpc(ws)
  await rpc.call('a', 'FIRST')
  await reload(named('b'))
  await reload({ targets: { ...named('b').targets, a: { ...other.target, maxConnections: 1 } } })
  rpc.call('a', 'HANG')
  await expect.poll(() => other.mock.received).toEqual(['HANG'])
  expect(await failures(callMany(rpc, 'b'))).toEqual([])
})

describeWith(['redis-server'], 'with Redis', () => {
  test.for(modes)('a %s listener sees one connection while instances reload one after the other', async (mode) => {
    const { listener, named } = await startPlant(mode)
    const { join } = await startSteadySite(named('a'))
    const [first, second] = [await join(), await join()]
    await first.rpc.call('a', 'FIRST')
    await first.reload(named('b'))
    const renamed = startLoad(first.rpc, ['b'])
    await renamed.progresses(3)
    const former = startLoad(second.rpc, ['a'])
    await Promise.all([renamed.progresses(), former.progresses()])
    await former.stop()
    const waiting = callMany(second.rpc, 'a')
    await second.rpc.request('ping')
    await second.reload(named('b'))
    expect(await failures(waiting)).toEqual([])
    // An instance that starts now has never heard of the former name.
    const loads = [renamed, startLoad(second.rpc, ['b']), startLoad((await join(named('b'))).rpc, ['b'])]
    await Promise.all(loads.map((load) => load.progresses(5)))
    expect([former, ...loads].flatMap(({ failed }) => failed)).toEqual([])
    expect(listener.most).toBe(1)
  })
})
