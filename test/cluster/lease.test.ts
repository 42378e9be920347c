// The moments that a test from outside cannot hit: right after a freeze, before any timer has run.
import { expect, onTestFinished, test } from 'vitest'
import { RedisCluster } from '../../server/cluster/redis/index.js'
import { createLog } from '../../server/log.js'
import { describeWith } from '../support/programs.js'
import { LEASE, LONG_LEASE, startSite } from './site.js'

const freeze = (milliseconds: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)

async function startTenant(lease = LEASE) {
  const site = await startSite({}, { lease })
  const cluster = await RedisCluster.start({ ...site.settings.cluster, prefix: 'gangway' }, createLog('silent'))
  onTestFinished(() => cluster.close())
  const slots = cluster.slots('plant')
  const heard: string[] = []
  const note = (what: string) => () => void heard.push(what)
  const holder = { granted: note('granted'), refused: note('refused'), evicted: note('evicted'), pressed: () => {} }
  slots.limit = 1
  slots.request(holder)
  await expect.poll(() => heard).toEqual(['granted'])
  return { ...site, slots, holder, heard }
}

describeWith(['redis-server'], 'a lease', () => {
  test('serves the next request at once, but not if it ran out while the process stood still', async () => {
    const { slots, holder, heard } = await startTenant()
    slots.release(holder)
    slots.request(holder)
    expect(heard).toEqual(['granted', 'granted'])
    slots.release(holder)
    freeze(LEASE)
    slots.request(holder)
    expect(heard).toHaveLength(2)
    await expect.poll(() => heard).toEqual(['granted', 'granted', 'granted'])
  })

  test('that cannot be renewed is given up while Redis still counts it', async () => {
    const { inspector, heard } = await startTenant(2 * LEASE)
    await inspector.client('PAUSE', 10 * LEASE, 'WRITE')
    await expect.poll(() => heard).toEqual(['granted', 'evicted'])
    expect(await inspector.pttl('gangway:slots:plant')).toBeGreaterThan(0)
  })

  test('that Redis has lost is given up', async () => {
    const { inspector, heard } = await startTenant(LONG_LEASE)
    await inspector.del('gangway:slots:plant')
    await expect.poll(() => heard).toEqual(['granted', 'evicted'])
  })
})
