// A program cannot tell a target that shares its schemas from one that has its own.
import { spawnSync } from 'node:child_process'
import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import openapiTS from 'openapi-typescript'
import { expect, test } from 'vitest'
import { typesOf } from '../../protocol/api/typescript.js'
import { likeTargets } from '../support/fleet.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { temporaryFolder } from '../support/servers.js'

const modules = join(import.meta.dirname, '../../node_modules')

test('the generated types of a like target are those that it has alone, and its client runs', async () => {
  const mock = await startLineMock((line) => (line.startsWith('GET') ? 'heat,21.5' : 'ERR 7'))
  const { presets, targets } = likeTargets(2, 2)
  presets.device.commands.c1.values.mode_1.default = 'idle'
  targets.t1.address = mock.address
  const { url, reload } = await startGateway({ presets, targets: { t1: targets.t1 } })
  const read = async (path) => (await fetch(`${url}/api/${path}`)).json()
  const generate = async () => `${await openapiTS(await read('openapi.json'))}\n${typesOf(await read('targets'))}`
  const alone = await generate()
  await reload({ presets, targets })
  const shared = await generate()
  expect(shared).toMatch(/components\["schemas"\]\["c0_reply"\].*t1: Targets\["t0"\]/s)
  const program = `
    import createClient from 'openapi-fetch'
    import type * as Alone from './alone.js'
    import type * as Shared from './shared.js'
    type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
    export const same: [
      Same<Alone.operations['get_t1_c0'], Shared.operations['get_t1_c0']>,
      Same<Alone.operations['post_t1_c1'], Shared.operations['post_t1_c1']>,
      Same<Alone.Targets['t1'], Shared.Targets['t1']>,
      Same<Alone.operations['post_t1_c0'], Shared.operations['post_t1_c1']>,
    ] = [true, true, true, false]
    const client = createClient<Shared.paths>({ baseUrl: '${url}' })
    const { data } = await client.GET('/api/targets/t1/commands/c0', { params: { query: { loop: 1 } } })
    const { error } = await client.POST('/api/targets/t1/commands/c1', { body: { level_1: 3 } })
    export const results = [data?.values.level_0.toFixed(1), error?.error.data.values]`
  const folder = temporaryFolder()
  const files = { 'alone.ts': alone, 'shared.ts': shared, 'main.ts': program, 'package.json': '{"type":"module"}' }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
  symlinkSync(modules, join(folder, 'node_modules'), 'junction')
  const flags = ['--strict', '--target', 'es2023', '--module', 'nodenext', '--skipLibCheck', 'main.ts']
  const tsc = spawnSync(process.execPath, [join(modules, 'typescript/bin/tsc'), ...flags], { cwd: folder })
  expect([tsc.status, String(tsc.stdout)]).toEqual([0, ''])
  expect((await import(join(folder, 'main.js'))).results).toEqual(['21.5', { code: 7 }])
})
