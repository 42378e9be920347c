// Gateways on one Redis, in this process or as processes of their own, and listeners that keep count.
import type { Socket } from 'node:net'
import { Redis, type RedisOptions } from 'ioredis'
import { startCli, tempFile } from '../support/cli.js'
import { expect, onTestFinished } from '../support/concurrent.js'
import { forTest, startGateway } from '../support/gateway.js'
import { startMock } from '../support/mock.js'
import { type Json, openRpc } from '../support/rpc.js'
import { startRedis } from '../support/servers.js'

/** For a test that waits for a lease to end. */
export const LEASE = 2000
/** For every other test. No stall makes this lease lapse, and a test that waited for its end would time out. */
export const LONG_LEASE = 60_000

export const three = <T>(make: () => Promise<T>) => Promise.all([make(), make(), make()])

/** A new Redis grants nothing for one lease. This marks it as long in use, until it restarts or is flushed. */
export async function skipFirstLease(url: string, options: RedisOptions = {}) {
  const client = new Redis(url, options)
  const run = /run_id:(\w+)/.exec(await client.info('server'))?.[1]
  await client.hset('gangway:era', { name: 'old', run, opened: 0, since: 0 })
  client.disconnect()
}

/** With `isNew`, Redis is left empty, and instances wait for its first lease. */
export async function startSite(
  input: Json,
  { lease = LEASE, redisFlags = [] as string[], isNew = redisFlags.includes('--requirepass') } = {},
) {
  const redis = await startRedis(...redisFlags)
  if (!isNew) await skipFirstLease(redis.url)
  const settings = { ...input, cluster: { redis: redis.url, lease } }
  const inspector = new Redis(redis.url, { lazyConnect: true }).on('error', () => {})
  onTestFinished(() => inspector.disconnect())
  return { redis, inspector, ...instancesOf(settings) }
}

export const startSteadySite = (input: Json) => startSite(input, { lease: LONG_LEASE })

/** `join` starts an instance in this process. `spawn` starts one that can get signals, which costs far more. */
export function instancesOf(settings: Json) {
  const join = async (more: Json = {}) => {
    let lines = ''
    const keep = (fields: object, msg: string) => {
      lines += `${JSON.stringify({ ...fields, msg })}\n`
    }
    const instance = await startGateway({ ...settings, ...more }, { log: { info: keep, warn: keep, error: keep } })
    const reload = (next: Json) => instance.reload({ ...settings, ...next })
    return { ...instance, reload, logged: () => lines, rpc: await openRpc(instance.ws) }
  }
  const spawn = async (more: Json = {}, ...flags: string[]) => {
    const file = tempFile('gangway.json', forTest({ ...settings, logLevel: 'info', ...more }))
    const run = await startCli(['--config', file, ...flags])
    const url = run.url.replace(/\/$/, '')
    const ws = url.replace(/^http/, 'ws')
    return Object.assign(run, { url, ws, logged: () => run.stderr, rpc: await openRpc(ws) })
  }
  return { settings, join, spawn }
}

export const readiness = async ({ url }: { url: string }) => (await fetch(`${url}/readyz`)).status

export async function allReady(instances: { url: string }[]) {
  for (const instance of instances) await expect.poll(() => readiness(instance)).toBe(200)
}

/** The causes that an instance has logged for Redis. */
export const causes = ({ logged }: { logged(): string }): string[] =>
  logged()
    .split('\n')
    .filter((line) => line.includes('Redis is unavailable'))
    .map((line) => JSON.parse(line).cause)

/** How often an instance has found Redis to be another, or emptied. */
export const eras = ({ logged }: { logged(): string }) => logged().split('Redis is new').length - 1

/**
 * Answers each line with `re` and the line, but `HANG` with nothing. A connection counts until either side has ended
 * it. `open` knows each one's latest line, which tells whose it is. No answer leaves until `gathers` connections have
 * been open at once, which short ones might otherwise never be.
 */
export async function startCounter({ closes = false, delay = 0, gathers = 0 } = {}) {
  const held: (() => void)[] = []
  const open = new Map<Socket, string>()
  const counts = {
    open,
    most: 0,
    push: (line: string) => [...open.keys()].map((socket) => socket.write(`${line}\r\n`)),
  }
  const mock = await startMock((socket) => {
    let rest = ''
    open.set(socket, '')
    // An end and the next connection may be seen in one turn, in either order.
    setImmediate(() => {
      counts.most = Math.max(counts.most, open.size)
      if (counts.most >= gathers) for (const answer of held.splice(0)) answer()
    })
    for (const event of ['end', 'error', 'close']) socket.on(event, () => open.delete(socket))
    const answer = (line: string) => {
      socket.write(`re ${line}\r\n`)
      if (closes && open.delete(socket)) socket.end()
    }
    socket.setEncoding('utf8').on('data', (text: string) => {
      const lines = (rest + text).split('\r\n')
      rest = lines.pop() as string
      for (const line of lines) {
        mock.received.push(line)
        open.set(socket, line)
        if (line === 'HANG') continue
        if (counts.most < gathers) held.push(() => answer(line))
        else setTimeout(answer, delay, line)
      }
    })
  })
  return Object.assign(counts, { mock, target: { address: mock.address, preset: 'line' } })
}

let tags = 0

/** Callers that each make one uniquely tagged call after another, until the load is stopped or their socket closes. */
export function startLoad(rpc: Awaited<ReturnType<typeof openRpc>>, targets: string[], name = 'load', callers = 3) {
  let running = true
  const run = async (target: string) => {
    while (running) {
      // The gateway listens for strays behind each new command name, so the number is an argument.
      const tag = `${name} ${++tags}`
      const { result, error, closed } = await rpc.call(target, tag)
      if (closed) return
      if (result?.text === `re ${tag}`) load.answered[target] = (load.answered[target] ?? 0) + 1
      else if (result) load.wrong.push(tag)
      else {
        load.failed.push({ tag, ...error.data, message: error.message })
        await new Promise((resolve) => setTimeout(resolve, 20))
      }
    }
  }
  const load = {
    answered: {} as Record<string, number>,
    wrong: [] as string[],
    failed: [] as { tag: string; reason: string; sent: boolean; message: string }[],
    /** Waits until every target has answered this many more. Only a standstill fails it, never a slow machine. */
    async progresses(more = 10) {
      const before = { ...load.answered }
      const gained = (target: string) => (load.answered[target] ?? 0) - (before[target] ?? 0)
      const least = () => Math.min(...targets.map(gained))
      for (let seen = 0; seen < more; seen = least()) await expect.poll(least).toBeGreaterThan(seen)
    },
    async stop() {
      running = false
      await Promise.all(runs)
    },
  }
  const runs = targets.flatMap((target) => Array.from({ length: callers }, () => run(target)))
  onTestFinished(() => {
    running = false
  })
  return load
}

/** No wrong reply, nothing sent twice, and nothing that arrived reported as not sent. */
export function expectPromisesKept(loads: ReturnType<typeof startLoad>[], received: string[]) {
  const arrived = new Set(received)
  expect(arrived.size).toBe(received.length)
  expect(loads.flatMap(({ wrong }) => wrong)).toEqual([])
  expect(loads.flatMap(({ failed }) => failed).filter(({ tag, sent }) => !sent && arrived.has(tag))).toEqual([])
}

/** A subscriber's texts, error reasons and gaps, in order. */
export const heard = ({ notifications }: { notifications: Json[] }): string[] =>
  notifications.map(({ method, params }) => (method === 'event' ? (params.text ?? params.error.data.reason) : method))

export async function scriptsRun(inspector: Redis) {
  const calls = [...(await inspector.info('commandstats')).matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g)]
  return calls.reduce((sum, [, count]) => sum + Number(count), 0)
}
