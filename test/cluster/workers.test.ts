import { expect, test } from 'vitest'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { expectPromisesKept, LEASE, LONG_LEASE, startCounter, startLoad, startSite } from './site.js'

async function startWorkers(lease: number) {
  const listener = await startCounter({ closes: true, delay: 1, gathers: 2 })
  const plant = { ...listener.target, connection: 'per-command', maxConnections: 2 }
  const primary = await (await startSite({ targets: { plant } }, { lease })).spawn({}, '--workers', '3')
  const pids = () =>
    [...primary.stderr.matchAll(/"worker":(\d+),"msg":"a worker serves"/g)].map(([, pid]) => Number(pid))
  await expect.poll(() => pids().length).toBe(3)
  const loadAll = async () => {
    const loads = []
    for (let count = 0; count < 6; count++) loads.push(startLoad(await openRpc(primary.ws), ['plant']))
    await Promise.all(loads.map((load) => load.progresses(20)))
    return loads
  }
  const scrape = async () => (await fetch(`${primary.url}/metrics`)).text()
  return { listener, primary, pids, loadAll, scrape }
}

const workersIn = (text: string) =>
  [...text.matchAll(/^process_start_time_seconds\{worker="(\d)"\} \d+$/gm)].map(([, n]) => n).sort()

describeWith(['redis-server'], '--workers over Redis', () => {
  test('the limit holds while a worker is killed and replaced, and all drain', { timeout: 60_000 }, async () => {
    const { listener, primary, pids, loadAll, scrape } = await startWorkers(LEASE)
    const loads = await loadAll()
    process.kill(pids()[0] as number, 'SIGKILL')
    await expect.poll(() => pids().length).toBe(4)
    loads.push(...(await loadAll()))
    expect(workersIn(await scrape())).toEqual(['1', '2', '3'])
    primary.child.kill('SIGTERM')
    expect(await primary.exited).toBe(0)
    expect(listener.most).toBe(2)
    expectPromisesKept(loads, listener.mock.received)
  })

  test('one scrape holds the figures of every worker', { timeout: 60_000 }, async () => {
    const { listener, loadAll, scrape } = await startWorkers(LONG_LEASE)
    await Promise.all((await loadAll()).map((load) => load.stop()))
    const text = await scrape()
    const calls = [...text.matchAll(/^gangway_calls_total\{worker="\d",target="plant",outcome="ok"\} (\d+)$/gm)]
    expect(calls.length).toBeGreaterThan(1)
    expect(calls.reduce((sum, [, count]) => sum + Number(count), 0)).toBe(listener.mock.received.length)
    expect(text.match(/^# TYPE gangway_calls_total/gm)).toHaveLength(1)
    expect(text.split('\n').filter((line) => /^\w/.test(line) && !line.includes('{worker="'))).toEqual([])
  })
})
