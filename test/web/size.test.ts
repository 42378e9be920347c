import { readdirSync, readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'

const built = new URL('../../dist/public/', import.meta.url)
const gzipped = (path) => gzipSync(readFileSync(new URL(path, built))).length

it('keeps the client library within 5 KB gzipped', () => {
  expect(gzipped('client.js')).toBeLessThanOrEqual(5000)
})

it("keeps the console's scripts within 100 KB gzipped", () => {
  const scripts = readdirSync(new URL('console', built)).filter((name) => name.endsWith('.js'))
  expect(scripts).not.toEqual([])
  expect(scripts.reduce((sum, name) => sum + gzipped(`console/${name}`), 0)).toBeLessThanOrEqual(100_000)
})
