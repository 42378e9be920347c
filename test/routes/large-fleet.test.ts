import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { get } from 'node:http'
import { expect, test } from 'vitest'
import { startCli, tempFile } from '../support/cli.js'
import { likeTargets, unlikeTargets } from '../support/fleet.js'

test('with a heap of 160 MiB, 2,000 targets are described to several readers at once', {
  timeout: 120_000,
}, async () => {
  const file = tempFile('a.json', likeTargets(2000))
  const { url } = await startCli(['--config', file, '--port', '0'], { NODE_OPTIONS: '--max-old-space-size=160' })
  async function sizeOf(path) {
    const [response] = await once(get(`${url}api/${path}`), 'response')
    let size = 0
    for await (const { length } of response) size += length
    expect([response.statusCode, size]).toEqual([200, Number(response.headers['content-length'])])
    return size
  }
  const paths = ['openapi.json', 'asyncapi.json', 'targets']
  const sizes = await Promise.all([...paths, ...paths].map(sizeOf))
  expect(Math.min(...sizes)).toBeGreaterThan(10_000_000)
  // An operation for each of 40,000 commands, without a schema.
  expect(Math.max(...sizes) / 40_000).toBeLessThan(2200)
  expect((await fetch(`${url}healthz`)).status).toBe(200)
})

test('the commands that a gateway started with are let go when a reload replaces them', async () => {
  const probe = tempFile(
    'probe.cjs',
    "process.on('SIGUSR2', () => { gc(); console.log(process.memoryUsage().heapUsed) })",
  )
  const file = tempFile('a.json', unlikeTargets(200))
  const run = await startCli(['--config', file, '--port', '0'], { NODE_OPTIONS: `--expose-gc --require ${probe}` })
  async function heap() {
    run.child.kill('SIGUSR2')
    return Number((await once(run.child.stdout, 'data'))[0])
  }
  const before = await heap()
  writeFileSync(file, JSON.stringify(unlikeTargets(1)))
  run.child.kill('SIGHUP')
  await expect.poll(() => run.stderr).toContain('settings reloaded')
  expect(await heap()).toBeLessThan(before * 0.7)
})
