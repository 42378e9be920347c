// History in SQLite and in Redis. The calls' thread, the storage thread and Redis all share the driver's core.
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { Redis } from 'ioredis'
import { resolveSettings } from '../../dist/server/config/resolve.js'
import { keyOf, noteOf } from '../../dist/server/storage/series.js'
import { Storage } from '../../dist/server/storage/storage.js'
import { startRedis } from './contenders.js'
import { median, printHead, printRow, shown } from './table.js'

const EVERY = 5000
const MONTH = (30 * 86_400_000) / EVERY
const KEPT = MONTH - 100

const VALUE = { recording: 'month ', value: 'kelvin', name: 'kelvin', every: EVERY, unit: 'K' }
const RECORDINGS = Array.from({ length: 10_000 }, (_, index) => {
  const key = `device-${index} command status [] `
  return {
    key,
    every: 1000,
    values: [VALUE],
    series: [keyOf({ recording: key, name: 'kelvin' }, { every: 1000, unit: 'K' })],
  }
})

const log = { info() {}, warn: console.error, error: console.error }
const reading = (index) => (2950 + (index % 97)) / 10

/** A value for each of 10,000 series, each second if `paced`, and else as fast as storage takes them. */
async function record(storage, seconds, paced) {
  const [began, cpu, before] = [performance.now(), process.cpuUsage(), storage.samples.stored]
  for (let count = 0; performance.now() - began < seconds * 1000; ) {
    for (const end = count + 100; count < end; count++) {
      const recording = RECORDINGS[count % RECORDINGS.length]
      storage.recorder.record(recording, recording.series, [reading(count)])
    }
    if (paced) await sleep(Math.max(0, began + count / 10 - performance.now()))
    else await (storage.samples.waiting > 20_000 ? storage.samples.flush() : nextTurn())
  }
  await storage.samples.flush()
  const elapsed = performance.now() - began
  const { user, system } = process.cpuUsage(cpu)
  return { rate: ((storage.samples.stored - before) * 1000) / elapsed, busy: (user + system) / 10 / elapsed }
}

async function measure(settings, sizeOf, median) {
  let storage = new Storage(settings, log)
  const start = Date.now() - KEPT * EVERY
  // A further day lies beyond `keep`, and must take no room.
  for (let index = -MONTH / 30; index < KEPT; index++) {
    if (index % 720 === 0) storage.samples.note(VALUE.recording, start + index * EVERY, noteOf('kelvin', VALUE))
    storage.append(keyOf(VALUE, VALUE), start + index * EVERY, index === 123_456 ? 999 : reading(Math.abs(index)))
    // Samples reach a real store a few at a time, which decides how Redis grows its strings.
    if (index % (settings.cluster ? 100 : 20_000) === 0) await storage.samples.flush()
  }
  await storage.samples.flush()
  await storage.maintain()
  await storage.close(10_000)
  const bytes = (await sizeOf()) / KEPT

  storage = new Storage(settings, log)
  const delays = monitorEventLoopDelay({ resolution: 1 })
  delays.enable()
  const times = []
  for (let round = 0; round < 8; round++) {
    const began = performance.now()
    const points = await storage.query(VALUE, { from: 0 })
    times.push(performance.now() - began)
    if (!points.some(({ max }) => max === 999)) throw new Error('The chart has lost its spike')
    if (points[0].time < Date.now() - MONTH * EVERY) throw new Error('The chart shows more than is to be kept')
  }
  const { busy } = await record(storage, 4, true)
  delays.disable()
  const { rate } = await record(storage, 3, false)
  await storage.close(10_000)
  if (Object.values(storage.samples.dropped).some(Boolean)) throw new Error('Samples were dropped')
  return [rate, busy, median(times), times[0], delays.max / 1e6, bytes]
}

async function sqliteBytes(path) {
  const { default: Database } = await import('libsql')
  const file = join(path, 'history.db')
  const first = (name) => new Database(file).prepare(`PRAGMA ${name}`).get()[name]
  return statSync(file).size - first('freelist_count') * first('page_size')
}

export async function storage() {
  const columns = ['values/s, at most', 'busy % at 10,000/s', '30-day chart, ms', 'first chart, ms']
  printHead('History', ...columns, 'longest stall, ms', 'bytes a sample')
  const path = mkdtempSync(join(tmpdir(), 'gangway-bench-'))
  const onDisk = await measure(resolveSettings({ data: { path } }), () => sqliteBytes(path), median)
  printRow('SQLite', ...onDisk.map(shown))
  rmSync(path, { recursive: true })

  const server = await startRedis()
  const url = `redis://127.0.0.1:${server.port}`
  const redis = new Redis(url)
  const redisBytes = async () => {
    const sizes = await Promise.all((await redis.keys('*')).map((key) => redis.memory('USAGE', key)))
    return sizes.reduce((sum, size) => sum + size, 0)
  }
  printRow('Redis', ...(await measure(resolveSettings({ cluster: { redis: url } }), redisBytes, median)).map(shown))
  redis.disconnect()
  await server.stop()
}
