// A Redis that is set up in a way that loses data, or whose clock is wrong.
import { expect, test } from 'vitest'
import { openStorage, save } from '../storage/stores.js'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { describeWith } from '../support/programs.js'
import { allReady, startCounter, startSite } from './site.js'

async function start(redisFlags, prepare = (_redis) => {}) {
  const site = await startSite(
    { targets: { plant: (await startCounter()).target } },
    { redisFlags, isNew: redisFlags.includes('HSET') },
  )
  await prepare(site.inspector)
  const log = recordLog()
  return { ...site, log, ...(await startGateway(site.settings, { log })) }
}

describeWith(['redis-server'], 'Redis', () => {
  test.each([
    ['allkeys-lru', 'saved dashboards'],
    ['volatile-ttl', 'leases'],
  ])('with %s is warned of at the start', async (policy, lost) => {
    const { log } = await start(['--maxmemory-policy', policy])
    await expect
      .poll(() => log.named('noeviction'))
      .toMatchObject([{ level: 'warn', policy, msg: expect.stringContaining(lost) }])
  })

  test('with noeviction is not', async () => {
    const gateway = await start([])
    await allReady([gateway])
    expect(gateway.log.lines.filter(({ level }) => level !== 'info')).toEqual([])
  })

  test.each([
    ['EVAL', ['--rename-command', 'EVAL', ''], undefined],
    ['EVAL', [], '-eval'],
    ['HSET', [], '-hset'],
    ['HSET', ['--rename-command', 'HSET', ''], undefined],
  ])('that forbids %s (%j, %s) is named with that command', async (command, flags, right) => {
    const { log, settings } = await start(flags, (redis) => right && redis.acl('SETUSER', 'default', right))
    const named = expect.stringContaining(`the command ${command},`)
    await expect.poll(() => log.named('Redis is unavailable')).toMatchObject([{ cause: named }])
    await expect(save(openStorage(settings), 'wall')).rejects.toMatchObject({ message: named })
  })

  test('whose clock was a month ahead grants connections again once it is put right', async () => {
    const site = await startSite({ targets: { plant: { ...(await startCounter()).target, maxConnections: 1 } } })
    const { join, inspector } = site
    const instance = await join()
    await allReady([instance])
    const ahead = Date.now() + 31 * 86_400_000
    const claim = {
      at: ahead,
      ends: ahead + 2000,
      serial: 1,
      held: 1,
      wanted: 0,
      limit: 1,
      ticket: ahead,
      starving: false,
    }
    await inspector.set('gangway:slots:plant', JSON.stringify({ dead: claim }))
    await inspector.hset('gangway:era', { since: ahead, opened: ahead, beaten: ahead })
    expect((await instance.rpc.call('plant', 'x')).result.text).toBe('re x')
  })

  test('that is full is thinned out by retention', async () => {
    const { settings, inspector } = await startSite({})
    const storage = openStorage(settings)
    storage.append('oven', Date.now() - 5 * 3_600_000, 1)
    await storage.samples.flush()
    await storage.maintain()
    expect(await inspector.ttl((await inspector.keys('gangway:data:history:*'))[0])).toBe(-1)
    await inspector.config('SET', 'maxmemory', '1')
    storage.keep = 60_000
    await storage.maintain()
    expect(await inspector.keys('gangway:data:[hk]*')).toEqual([])
  })
})
