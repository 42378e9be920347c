import { once } from 'node:events'
import { get } from 'node:http'
import { expect, test } from 'vitest'
import { startCli, tempFile } from '../support/cli.js'
import { likeTargets } from '../support/fleet.js'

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
