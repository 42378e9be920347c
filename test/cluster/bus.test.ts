// The bus by itself, for states that gateways reach only by unlucky timing.
import { expect, onTestFinished, test } from 'vitest'
import type { Entry } from '../../server/cluster/cluster.js'
import { RedisCluster } from '../../server/cluster/redis/index.js'
import { createLog } from '../../server/log.js'
import { describeWith } from '../support/programs.js'
import { startSteadySite } from './site.js'

async function startMember({ settings }: Awaited<ReturnType<typeof startSteadySite>>, cost = 0) {
  const cluster = await RedisCluster.start({ ...settings.cluster, prefix: 'gangway' }, createLog('silent'))
  onTestFinished(() => cluster.close())
  const state = { cluster, joined: false, leading: false, held: false, texts: [] as unknown[] }
  cluster.join('key', {
    keeps: 'replay',
    shared: false,
    joined: () => Object.assign(state, { joined: true }),
    lead: (leading) => Object.assign(state, { leading }),
    hold: (held) => Object.assign(state, { held }),
    deliver({ item }: Entry) {
      for (const until = performance.now() + cost; performance.now() < until; );
      state.texts.push('reply' in item ? item.reply.text?.trim() : 'gap')
    },
    restarted: () => state.texts.push('restarted'),
    cutOff: () => {},
    serve: () => undefined,
  })
  await expect.poll(() => state.joined).toBe(true)
  return state
}

describeWith(['redis-server'], 'the bus', () => {
  test('Redis refuses a leader that does not yet know that it has been replaced', async () => {
    const site = await startSteadySite({})
    const a = await startMember(site)
    await expect.poll(() => a.leading).toBe(true)
    await site.inspector.zadd('gangway:members:key', Date.now() + 60_000, 'other/1')
    const replaced = site.inspector.hset('gangway:topic:key', 'leader', 'other/1')
    a.cluster.publish('key', { reply: { text: 'stale' } })
    await replaced
    await expect.poll(() => a.leading).toBe(false)
    a.cluster.publish('key', { reply: { text: 'from anyone' } }, true)
    await expect.poll(() => a.texts).toEqual(['from anyone'])
  })

  test('a source that cannot be held loses its excess, and says so', async () => {
    const a = await startMember(await startSteadySite({}))
    for (let count = 1; count <= 60; count++)
      a.cluster.publish('key', { reply: { text: `${count}`.padEnd(100_000) } }, true)
    await expect.poll(() => a.texts.at(-1)).toBe('60')
    expect(a.texts).toEqual(['gap', ...Array.from({ length: 18 }, (_, index) => `${43 + index}`)])
  })

  test('an instance that delivers slowly slows the leader, and misses nothing', { timeout: 60_000 }, async () => {
    const site = await startSteadySite({})
    const a = await startMember(site)
    await expect.poll(() => a.leading).toBe(true)
    const b = await startMember(site, 0.1)
    let [sent, lead] = [0, 0]
    while (sent < 20_000) {
      while (!a.held && sent < 20_000) a.cluster.publish('key', { reply: { text: `${++sent}` } })
      lead = Math.max(lead, sent - b.texts.length)
      await new Promise(setImmediate)
    }
    const heard = () => b.texts.length
    for (let seen = heard(); seen < sent; seen = heard()) await expect.poll(heard).toBeGreaterThan(seen)
    expect(heard()).toBe(sent)
    expect(b.texts.every((text, index) => text === `${index + 1}`)).toBe(true)
    expect(lead).toBeLessThan(10_000)
  })
})
