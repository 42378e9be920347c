// npm run bench [-- ROW... --rounds N --seconds S --alone --against CHECKOUT --profile FOLDER]
import { execFileSync } from 'node:child_process'
import { cpus, release } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { contenders, cores, startRedis } from './contenders.js'
import { fleet } from './fleet.js'
import { idle } from './idle.js'
import { listen } from './listeners.js'
import { overload } from './overload.js'
import { rows } from './rows.js'
import { sensors } from './speech.js'
import { spin } from './spin.js'
import { stalls } from './stalls.js'
import { storage } from './storage.js'
import { median, printHead, printRow, quantile, shown } from './table.js'

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '31' },
    seconds: { type: 'string', default: '0.15' },
    alone: { type: 'boolean' },
    against: { type: 'string' },
    profile: { type: 'string' },
  },
})
const nodeFlags = flags.profile ? ['--cpu-prof', '--cpu-prof-dir', flags.profile] : []
const WARM_UP = 2
/** The driver counts as the limit when it is busier than this, in percent. */
const FULL = 90
const samples = new Float32Array(1 << 22)

async function measure({ name, route, load }, seconds) {
  let units = 0
  let count = 0
  const [began, cpu, user] = [performance.now(), route.cpuSeconds(), route.userSeconds()]
  const stop = spin()
  await new Promise((done, failed) => {
    setTimeout(() => failed(new Error(`${name} left calls unanswered`)), seconds * 1000 + 60_000).unref()
    const record = (amount, milliseconds) => {
      units += amount
      if (milliseconds !== undefined && count < samples.length) samples[count++] = milliseconds
    }
    load.run({ record, done, running: (now) => now < began + seconds * 1000 })
  })
  const idled = stop()
  const elapsed = (performance.now() - began) / 1000
  const times = samples.subarray(0, count).sort()
  const used = route.cpuSeconds() - cpu
  const driver = 100 * (1 - idled / elapsed)
  return {
    rate: units / elapsed,
    // Where the driver has no time to spare, a contender is credited with what a whole core would have given it.
    credited: units / (driver > FULL && used > 0 ? Math.min(used, elapsed) : elapsed),
    p50: quantile(times, 0.5) * 1000,
    p99: quantile(times, 0.99) * 1000,
    cost: (used / units) * 1e6,
    user: ((route.userSeconds() - user) / units) * 1e6,
    busy: (100 * used) / elapsed,
    driver,
  }
}

async function enter(name, program, given) {
  const redis = given.redis ? await startRedis() : undefined
  const row = redis ? { ...given, settings: { cluster: { redis: `redis://127.0.0.1:${redis.port}` } } } : given
  // A new Redis grants no lease for the length of one.
  if (redis) await sleep(5000)
  const listener = await listen(row.serve, row)
  const route = await contenders[program](listener.port, row, nodeFlags)
  const load = await row.load(route, row, listener)
  const leave = async () => {
    for (const socket of load.sockets) socket.destroy()
    await route.stop(program === 'Gangway')
    await redis?.stop()
    listener.close()
  }
  return { name, route, load, leave, results: [] }
}

async function compare(row) {
  const entries = [await enter('Gangway', 'Gangway', row)]
  if (flags.against && row.speech !== sensors)
    entries.push(await enter('the other checkout', 'Gangway', { ...row, checkout: flags.against }))
  if (!flags.alone) {
    for (const peer of row.peers) entries.push(await enter(peer, peer, row))
    for (const [name, changes] of Object.entries(row.variants ?? {})) {
      entries.push(await enter(`Gangway, ${name}`, 'Gangway', { ...row, ...changes }))
    }
  }
  for (const entry of entries) await measure(entry, WARM_UP)
  for (let round = 0; round < Number(flags.rounds); round++) {
    for (const entry of round % 2 ? entries.toReversed() : entries)
      entry.results.push(await measure(entry, Number(flags.seconds)))
  }
  const columns = [
    'Gangway ÷ this',
    'p50 µs',
    'p99 µs',
    'CPU µs a unit',
    'of that, user',
    'proxy busy %',
    'driver busy %',
    'MiB',
  ]
  printHead(row.title, `${row.unit}/s`, ...columns)
  for (const { name, results, route } of entries) {
    const of = (key) => shown(median(results.map((result) => result[key])))
    const ratio = median(results.map(({ credited }, round) => entries[0].results[round].credited / credited))
    printRow(
      name,
      of('rate'),
      ratio.toFixed(2),
      ...['p50', 'p99', 'cost', 'user', 'busy', 'driver'].map(of),
      shown(route.residentKiB() / 1024),
    )
  }
  for (const { leave } of entries) await leave()
}

const others = { overload, fleet, idle, storage, stalls }
const names = [...Object.keys(rows), ...Object.keys(others)]
const unknown = positionals.find((name) => !names.includes(name))
if (unknown) throw new Error(`There is no row "${unknown}". The rows are: ${names.join(', ')}`)
if (cores.proxy === cores.driver) throw new Error('The benchmark needs two cores')
execFileSync('taskset', ['-a', '-p', '-c', cores.driver, String(process.pid)])
console.log(`${cpus()[0].model}, Linux ${release()}, Node ${process.version}`)
console.log(`Medians of ${flags.rounds} alternating rounds of ${flags.seconds} s`)
for (const name of positionals.length > 0 ? positionals : names)
  await (others[name]?.({ ...flags, nodeFlags }) ?? compare(rows[name]))
process.exit()
