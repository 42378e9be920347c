import { expect, test } from 'vitest'
import { startCli, tempFile } from '../support/cli.js'
import { codeBlocks } from '../support/manual.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'
import { startCounter, startLoad, startSite } from './site.js'

describeWith(['redis-server'], 'docs/cluster.md', () => {
  test('its settings run with workers, under its Redis user', { timeout: 60_000 }, async () => {
    const [{ redis, inspector }, listener] = await Promise.all([startSite({}), startCounter()])
    const [command, ...args] = codeBlocks('cluster.md', 'text')[0].trim().split(' ')
    await inspector.call(command as string, args)
    const env = { REDIS_URL: `redis://gangway:PASSWORD@${redis.address}/0`, PLANT: listener.mock.address }
    const file = tempFile('gangway.yaml', codeBlocks('cluster.md', 'yaml')[0])
    const { url } = await startCli(['--config', file, '--workers', '3', '--port', '0'], env)
    const connect = () => openRpc(url.replace(/^http/, 'ws').replace(/\/$/, ''))
    const loads = [await connect(), await connect(), await connect()].map((rpc) => startLoad(rpc, ['plant']))
    await Promise.all(loads.map((load) => load.progresses(50)))
    expect(listener.most).toBe(2)
    expect(await inspector.call('ACL', 'LOG')).toEqual([])
  })
})
