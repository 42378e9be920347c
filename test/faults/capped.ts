// A gateway process with a heap of 256 MiB, before a listener that is to fill it and a sound one.

import { setTimeout as delay } from 'node:timers/promises'
import { expect } from 'vitest'
import { ask } from '../policy/guarded.js'
import { startCli, tempFile } from '../support/cli.js'
import { startLineMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'

export const MiB = 1 << 20
/**
 * How many MiB resident memory may grow. `limits.maxMemory` is 101 here. The rest is garbage that awaits collection:
 * the largest peak measured is 273, with forty unread answers of 16 MB, when buffers took 190 and the heap under 100.
 * What these tests ask for would take over a gigabyte.
 */
const MOST_GROWTH = 320

/** With default limits. `check` is the other client's call, and bounds resident memory, which holds the buffers too. */
export async function startCapped(mock, target, mostGrowth = MOST_GROWTH) {
  const sound = await startLineMock()
  const targets = {
    bad: { address: mock.address, preset: 'line', ...target },
    sound: { address: sound.address, preset: 'line' },
  }
  const file = tempFile('gangway.json', { listen: { port: 0 }, targets })
  const run = await startCli(['--config', file], { NODE_OPTIONS: '--max-old-space-size=256 --max-semi-space-size=16' })
  const url = run.url.slice(0, -1)
  const ws = url.replace('http', 'ws')
  const other = await openRpc(ws)
  const resident = async () =>
    Number(/^process_resident_memory_bytes (\d+)/m.exec((await ask(`${url}/metrics`)).text)[1])
  const before = await resident()
  const check = async () => {
    expect(await other.call('sound', 'HELLO'), run.stderr).toMatchObject({ result: { text: 're HELLO' } })
    const growth = Math.round(((await resident()) - before) / MiB)
    expect(growth).toBeLessThan(mostGrowth)
  }
  /** Checks again and again, for as long as `work` takes. */
  const during = async (work) => {
    let over = false
    const end = () => {
      over = true
    }
    work.then(end, end)
    for (; !over; await delay(25)) await check()
    await check()
    return work
  }
  return { url, ws, during }
}
