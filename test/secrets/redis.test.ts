import { Redis } from 'ioredis'
import { expect, onTestFinished, test } from 'vitest'
import { describeWith } from '../support/programs.js'
import { startRedis } from '../support/servers.js'
import { leaksIn } from './blabber.js'
import { modes, seededModes, tour } from './tour.js'

describeWith(['redis-server'], 'with Redis, no secret reaches a caller, the log or Redis', () => {
  test.for(seededModes)('%s (seed %i)', async ([name, seed]) => {
    const { url } = await startRedis()
    const client = new Redis(url).on('error', () => {})
    const monitor = (await client.monitor()).on('error', () => {})
    onTestFinished(() => void [client, monitor].map((one) => one.disconnect()))
    const traffic = []
    monitor.on('monitor', (_, args) => traffic.push(args.join(' ')))
    const { settled, pinInHex, given } = await tour(modes[name], seed, url)
    await client.echo('the end')
    await expect.poll(() => traffic).toContain('echo the end')
    // A call to a feed travels to the instance that has the connection as its caller wrote it, and so does its echo.
    const rest = traffic.filter((line) => !/"type":"run"|"type":"done".* (GIVE|TELL) /.test(line))
    if (modes[name].connection === 'feed') expect(rest.length).toBeLessThan(traffic.length)
    if (name !== 'per-client') expect(rest.join('\n')).toContain('***')
    expect(leaksIn(rest.join('\n'), { ...settled, pinInHex, ...given })).toEqual([])
  })
})
