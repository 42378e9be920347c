import { writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { expect, test } from 'vitest'
import { runCli, startCli, tempFile } from '../support/cli.js'
import { describeWith } from '../support/programs.js'
import { startRedis } from '../support/servers.js'
import { call, occupy, startEcho } from './exchange.js'

test('--workers asks for cluster.redis', async () => {
  const run = await runCli(['--config', tempFile('a.yaml', 'targets: {}'), '--workers', '2', '--port', '0'])
  expect(run).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining('cluster: { redis') })
})

describeWith(['redis-server'], 'workers', () => {
  async function prepare() {
    const redis = await startRedis()
    const echo = await startEcho()
    const naming = (name, listen = {}) =>
      JSON.stringify({ listen, targets: { [name]: { address: echo.address } }, cluster: { redis: redis.url } })
    const file = tempFile('a.json', naming('old'))
    return { echo, naming, file, args: ['--config', file, '--workers', '2'] }
  }

  const servingIn = ({ stderr }) =>
    [...stderr.matchAll(/"worker":(\d+),"msg":"a worker serves"/g)].map(([, pid]) => Number(pid))
  const echoes = (url, target) =>
    Promise.all(['a', 'b', 'c', 'd'].map(async (text) => (await call(url, target, 'ECHO', text)).text))

  test('share one port and each reload, and come back with the settings in force', async () => {
    const { naming, file, args } = await prepare()
    const run = await startCli([...args, '--port', '0'])
    expect(await echoes(run.url, 'old')).toEqual(['a', 'b', 'c', 'd'])

    // Only a restart of the whole changes basePath.
    writeFileSync(file, naming('new', { basePath: '/moved' }))
    run.child.kill('SIGHUP')
    await expect.poll(() => run.stderr).toContain('settings reloaded')
    expect(await echoes(run.url, 'new')).toEqual(['a', 'b', 'c', 'd'])

    writeFileSync(file, '{ broken')
    for (const pid of servingIn(run)) process.kill(pid, 'SIGKILL')
    await expect.poll(() => new Set(servingIn(run)).size).toBe(4)
    expect(await echoes(run.url, 'new')).toEqual(['a', 'b', 'c', 'd'])
    expect(run.stdout).toBe(`${run.url}\n`)
  })

  test('drain when the whole group is signalled, and leave no process behind', async () => {
    const { echo, args } = await prepare()
    const run = await startCli([...args, '--port', '0'])
    const held = call(run.url, 'old', 'HOLD')
    await expect.poll(() => [echo.holding, servingIn(run).length]).toEqual([1, 2])
    const isAlive = (pid) => {
      try {
        return process.kill(pid, 0)
      } catch {
        return false
      }
    }
    for (const pid of [run.child.pid, ...servingIn(run)]) process.kill(pid, 'SIGTERM')
    await expect.poll(() => servingIn(run).filter(isAlive)).toHaveLength(1)
    echo.release()
    expect((await held).text).toBe('released')
    expect(await run.exited).toBe(0)
    expect(servingIn(run).filter(isAlive)).toEqual([])
  })

  test('end when their primary is killed', async () => {
    const run = await startCli([...(await prepare()).args, '--port', '0'])
    run.child.kill('SIGKILL')
    // The workers hold the same standard streams, which close with the last of them.
    await run.exited
    await expect(call(run.url, 'old', 'ECHO')).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } })
  })

  test('say once that their port is in use', async () => {
    const { args } = await prepare()
    const { status, stderr } = await runCli([...args, '--port', String(await occupy(createServer()))])
    expect(status).toBe(1)
    expect(stderr.match(/the port is in use/g)).toHaveLength(1)
  })
})
