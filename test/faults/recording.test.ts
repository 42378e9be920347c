// Whatever is polled for `record` is stored, or is counted as dropped: while listeners fail, settings change, instances
// come and go, and Redis's connections are delayed against each other. SEED chooses other faults.
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openDatabase } from '../../server/storage/sqlite/binding.js'
import { allReady, skipFirstLease } from '../cluster/site.js'
import { metric } from '../policy/guarded.js'
import { seeded } from '../protocol/seeded.js'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { startRedis, temporaryFolder } from '../support/servers.js'
import { startSlowRedis } from './slow-redis.js'

const LONG = import.meta.env.MODE === 'long'
const SEED = Number(process.env.SEED ?? 1)
const ROUNDS = LONG ? 100 : 0
const options = { timeout: LONG ? 1_800_000 : 120_000 }
const DELAY = 80
/** An instance that loses its lease closes its connections, with the replies that are on their way. */
const LEASE = 6000
const TARGETS = ['a', 'b', 'c', 'd']
const CHANNELS = Array.from({ length: 25 }, (_, channel) => channel)
const SERIES = TARGETS.flatMap((target) => CHANNELS.map((channel) => `${target} ${channel}`))

/** Each reading and each event is a number that its series has not had before. */
async function startMeter(random) {
  const meter = { polls: new Map(), given: new Map(), isMute: false, held: undefined }
  const give = (series) => {
    const given = meter.given.get(series) ?? []
    meter.given.set(series, given)
    return given[given.push(given.length) - 1]
  }
  const mock = await startLineMock((line, socket) => {
    const series = line.slice(5)
    meter.polls.set(series, (meter.polls.get(series) ?? 0) + 1)
    const fails = meter.isMute || random.below(30) === 0
    const event = !fails && random.below(5) === 0 ? `EV ${give(series[0])}\r\n` : ''
    const reply = `${event}${fails ? 'ERR busy' : `V ${give(series)}`}`
    return meter.held ? void meter.held.push(() => socket.write(`${reply}\r\n`)) : reply
  })
  const targetsWith = (unit) =>
    Object.fromEntries(
      TARGETS.map((name) => [
        name,
        {
          address: mock.address,
          preset: 'line',
          maxConnections: 4,
          errors: ['ERR {reason}'],
          events: { tick: 'EV {count:d}' },
          values: { count: { unit } },
          commands: { read: { readOnly: true, send: `READ ${name} {channel:d}`, receive: 'V {count:d}' } },
          record: [
            ...CHANNELS.map((channel) => ({ command: 'read', values: { channel }, every: 300 })),
            { event: 'tick' },
          ],
        },
      ]),
    )
  /** Waits until every series has been polled once more. */
  const round = async () => {
    const before = new Map(meter.polls)
    await expect
      .poll(() => SERIES.filter((one) => meter.polls.get(one) === before.get(one)), { timeout: 60_000 })
      .toEqual([])
  }
  /** Does the work while polls are under way. */
  const amidPolls = async (work) => {
    meter.held = []
    await expect.poll(() => meter.held.length).toBeGreaterThan(3)
    await work()
    for (const answer of meter.held) answer()
    meter.held = undefined
  }
  return Object.assign(meter, { targetsWith, round, amidPolls })
}

/** Every instance has the latest of each series, whichever polls it. A failed poll leaves none until the next. */
async function hearsAll({ url }) {
  const heard = new Set()
  const look = async () => {
    const text = await (await fetch(`${url}/metrics`)).text()
    for (const line of text.match(/^gangway_value\{.*command=.*\}/gm) ?? []) heard.add(line)
    return heard.size
  }
  await expect.poll(look, { interval: 200, timeout: 60_000 }).toBe(SERIES.length)
}

async function run(place, faults: Record<string, (instance) => unknown>, size = 1) {
  const random = seeded(SEED)
  const meter = await startMeter(seeded(SEED + 1))
  const log = recordLog()
  let unit = 0
  const settings = () => ({ ...place, limits: { drain: 30_000 }, targets: meter.targetsWith(`u${unit}`) })
  const start = () => startGateway(settings(), { log })
  const instances = await Promise.all(Array.from({ length: size }, start))
  await allReady(instances)
  let [expected, stoppedAt] = [new Map(), 0]
  /** A gateway that stops cannot read what is on its way, so the meter first answers with errors alone. */
  const stop = async (some) => {
    meter.isMute = true
    await meter.round()
    await meter.round()
    for (const { gateway } of some) await gateway.close()
    ;[expected, stoppedAt] = [structuredClone(meter.given), Date.now()]
    meter.isMute = false
  }
  const all = {
    async reload() {
      unit++
      for (const instance of instances) {
        await meter.amidPolls(() => instance.reload(settings()))
        await meter.round()
      }
    },
    async restart() {
      await stop(instances.splice(0, 1))
      instances.push(await start())
    },
    ...faults,
  }
  const names = Object.keys(all)
  await meter.round()
  for (const instance of instances) await hearsAll(instance)
  for (const name of [...names, ...Array.from({ length: ROUNDS }, () => random.pick(names))]) {
    await all[name](instances[0])
    await meter.round()
  }
  await stop(instances)

  const rpc = await openRpc((await start()).ws)
  meter.isMute = true
  const wrong = []
  for (const [series, given] of expected) {
    const [target, channel] = series.split(' ')
    const asked = channel ? { command: 'read', values: { channel } } : { event: 'tick' }
    const { result } = await rpc.request('history', { target, ...asked, value: 'count', points: 5000, to: stoppedAt })
    const stored = result.points.flatMap(({ value }) => value ?? []).sort((a, b) => a - b)
    if (String(stored) !== String(given)) wrong.push(`${series}: ${stored} of 0 to ${given.length - 1}`)
  }
  expect(wrong.slice(0, 5), `seed ${SEED}`).toEqual([])
  expect(log.named('dropped')).toEqual([])
  expect(expected.size).toBe(SERIES.length + TARGETS.length)
}

test('on SQLite', options, () => {
  const data = { path: temporaryFolder() }
  /** Another program holds the file for longer than the gateway waits for it. */
  const lock = async ({ url }) => {
    const file = join(data.path, 'history.db')
    await expect.poll(() => metric(url, 'samples_total')).toBeGreaterThan(0)
    const database = openDatabase(file)
    database.exec('PRAGMA busy_timeout = 10000; BEGIN IMMEDIATE')
    await expect.poll(() => metric(url, 'storage_failing'), { interval: 100 }).toBe(1)
    database.exec('ROLLBACK')
    database.close()
  }
  return run({ data }, { lock })
})

describeWith(['redis-server'], 'on Redis', () => {
  test.for([
    ['subscriptions', 1],
    ['commands', 2],
    ['storage', 2],
  ])('that starts with its %s delayed, for %i', options, async ([first, size]) => {
    const server = await startRedis()
    // Otherwise the wait for a first lease would put every instance's history before its lead.
    await skipFirstLease(server.url)
    const redis = await startSlowRedis(server.port)
    const slow = (kind) => () =>
      Object.assign(redis.delays, { commands: 0, subscriptions: 0, storage: 0, [kind]: DELAY })
    const faults = {
      // Redis has taken the write whose answer is lost.
      'cut storage': () => redis.cutAtAnswer('storage'),
      'cut subscriptions': () => redis.cutAtAnswer('subscriptions'),
      'slow storage': slow('storage'),
      'slow commands': slow('commands'),
      'slow subscriptions': slow('subscriptions'),
    }
    slow(first)()
    await run({ cluster: { redis: redis.url, lease: LEASE } }, faults, size)
  })
})
