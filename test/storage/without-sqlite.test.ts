import { existsSync } from 'node:fs'
import { expect, it } from 'vitest'
import lock from '../../package-lock.json' with { type: 'json' }
import { loadFault } from '../../server/storage/sqlite/binding.js'
import { startListener } from '../listener/client.js'
import { startCli, tempFile } from '../support/cli.js'
import { inFolder } from './stores.js'

it('no package that the gateway needs is bound to a platform', () => {
  const bound = Object.entries(lock.packages).filter(([, { os, cpu }]) => os || cpu)
  expect(bound.map(([name]) => name)).toContain('node_modules/libsql')
  expect(bound.filter(([, { optional }]) => !optional).map(([name]) => name)).toEqual([])
})

it('without libsql the gateway serves calls, and storage says why it cannot', async () => {
  // As `--omit=optional` leaves it, also for the storage thread.
  const hide = tempFile(
    'hide.cjs',
    `const Module = require('node:module')
    const resolve = Module._resolveFilename
    Module._resolveFilename = (name, ...rest) => resolve(name === 'libsql' ? 'libsql-is-absent' : name, ...rest)`,
  )
  const settings = {
    ...inFolder(),
    listen: { port: 0 },
    targets: { plant: { address: `127.0.0.1:${(await startListener({})).port}` } },
  }
  const gateway = await startCli(['--config', tempFile('g.json', settings)], { NODE_OPTIONS: `--require ${hide}` })
  const send = (path, method, body) =>
    fetch(gateway.url + path, { method, headers: { 'content-type': 'application/json' }, body })
  expect((await send('api/targets/plant/call', 'POST', '{"text":"GETDATETIME"}')).status).toBe(200)
  const refused = await send('api/dashboards/wall', 'PUT', '{"format":2}')
  const cause = /optional package libsql is not installed.*without --omit=optional/
  expect([refused.status, (await refused.json()).error.message]).toEqual([503, expect.stringMatching(cause)])
  await expect.poll(() => gateway.stderr).toMatch(cause)
  expect(existsSync(settings.data.path)).toBe(false)
})

it('a build that Windows cannot load names the runtime that it lacks', () => {
  expect(loadFault({ code: 'ERR_DLOPEN_FAILED' }, 'win32', 'x64').message).toContain('Visual C++')
})
