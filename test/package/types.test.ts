import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import openapiTS from 'openapi-typescript'
import { build } from 'vite'
import { expect, test } from 'vitest'
import { ovenPreset, startOven } from '../described/plant.js'
import { runCommands } from '../docs/terminal.js'
import { serveYaml } from '../interop/recipe.js'
import { servePage } from '../presets/harness.js'
import { tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { codeBlocks, replacing } from '../support/manual.js'
import { startModbusTcp } from '../support/modbus.js'
import { describeWith } from '../support/programs.js'
import { temporaryFolder } from '../support/servers.js'

const checkout = join(import.meta.dirname, '../..')
const run = (cwd, ...args) =>
  promisify(execFile)(process.execPath, args, { cwd }).then(
    ({ stdout }) => stdout,
    (error) => error.stdout + error.stderr,
  )
const compile = (folder, ...args) =>
  run(
    folder,
    join(checkout, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--target',
    'es2023',
    '--module',
    'nodenext',
    ...args,
  )

/** With `packages`, it has this package and those of the checkout. */
function project(files, packages = []) {
  const folder = temporaryFolder()
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files }))
    writeFileSync(join(folder, name), text)
  mkdirSync(join(folder, 'node_modules'))
  for (const name of packages)
    symlinkSync(
      name === 'tcp-gangway' ? checkout : join(checkout, 'node_modules', name),
      join(folder, 'node_modules', name),
    )
  return folder
}

const typesOf = async (settings) => (await runCommand(['types', tempFile('gangway.yaml', settings)])).stdout

async function startDescribedOven() {
  const oven = await startOven()
  oven.answers['STAT?'] = '1,355.5'
  const yaml = replacing(codeBlocks('commands.md', 'yaml')[0], { '127.0.0.1:4001': oven.mock.address })
  return { yaml, ...(await serveYaml(yaml)) }
}

test('the two files of the client, with generated types, take what is right and refuse what is wrong', async () => {
  const { url } = await startDescribedOven()
  const address = '127.0.0.1:1'
  const hostile = {
    description: '*/ } broken\n@deprecated \u2028',
    args: [{ name: 'a"b', choices: ['"\n', '\u202e'] }],
  }
  const targets = {
    oven: { address, preset: 'oven' },
    cache: { address, preset: 'redis' },
    gps: { address, preset: 'nmea' },
    'open-1': { address, commands: { 'a"\\': hostile }, undeclared: 'allow' },
  }
  const served = ['client.js', 'client.d.ts'].map(async (name) => [name, await (await fetch(url + name)).text()])
  const folder = project({
    ...Object.fromEntries(await Promise.all(served)),
    'targets.ts': await typesOf({ presets: { oven: ovenPreset }, targets }),
  })
  cpSync(join(import.meta.dirname, 'consumer/typed.ts'), join(folder, 'typed.ts'))
  expect(await compile(folder, '--noEmit', '--lib', 'es2023,dom', 'typed.ts')).toBe('')

  const lib = { entry: join(folder, 'client.js'), formats: ['es'] }
  const [{ output }] = await build({ configFile: false, root: folder, logLevel: 'error', build: { write: false, lib } })
  expect(output.map(({ imports, dynamicImports }) => [...imports, ...dynamicImports])).toEqual([[]])

  symlinkSync(join(checkout, 'node_modules/ws'), join(folder, 'node_modules/ws'))
  const script = `const gateway = (await import('./client.js')).connect('${url}'); console.log((await gateway.targets())[0].name); gateway.close()`
  expect(await run(folder, '--input-type=module', '--eval', script)).toBe('oven\n')
})

test('a client that openapi-typescript has generated writes and reads a real Modbus server', async () => {
  const device = await startModbusTcp()
  device.holding.writeInt16BE(-55, 200)
  const { url } = await servePage('recipes.md', 'Modbus', device)
  const program = `
    import createClient from 'openapi-fetch'
    import type { paths } from './schema.js'
    const client = createClient<paths>({ baseUrl: '${url}' })
    await client.POST('/api/targets/plc/commands/setpoint', { body: { value: 21.5 } })
    const { data } = await client.GET('/api/targets/plc/commands/readRegisters', { params: { query: { address: 100, count: 2 } } })
    const registers: number[] | undefined = data?.values.registers
    const { error } = await client.POST('/api/targets/plc/commands/writeRegister', { body: { address: 60000, value: 1 } })
    console.log(registers, (await client.GET('/api/targets/plc/commands/temperature')).data?.values.value, error?.error.data.reason)
    // @ts-expect-error: no such value
    export const wrong = () => client.POST('/api/targets/plc/commands/setpoint', { body: { celsius: 1 } })`
  const schema = await openapiTS(await (await fetch(`${url}api/openapi.json`)).json())
  const folder = project({ 'schema.ts': schema, 'main.ts': program }, ['openapi-fetch'])
  expect(await compile(folder, '--skipLibCheck', 'main.ts')).toBe('')
  expect(await run(folder, 'main.js')).toBe('[ 65481, 215 ] -5.5 rejected\n')
})

test('every script of the manual passes strict TypeScript, and that of the typed client runs', {
  timeout: 120_000,
}, async () => {
  const { yaml, url } = await startDescribedOven()
  const pages = ['../README.md', ...readdirSync(join(checkout, 'docs')).filter((name) => name.endsWith('.md'))]
  const examples = pages.flatMap((page) => {
    const blocks = [...readFileSync(join(checkout, 'docs', page), 'utf8').matchAll(/^```[jt]s\n(.*?)^```$/gms)]
    // The others import files that the reader has, or are a file of the source.
    const whole = blocks.map(([, code]) => code).filter((code) => !/from '\.\/(?!targets)/.test(code))
    return whole.map((code, index) => [`${page.replace(/\W/g, '')}${index}.ts`, `${code}\nexport {}\n`])
  })
  const folder = project({ ...Object.fromEntries(examples), 'targets.ts': await typesOf(yaml) }, [
    'tcp-gangway',
    '@types',
    'fastify',
    'mqtt',
  ])
  expect(examples.length).toBeGreaterThan(20)
  expect(await compile(folder, '--skipLibCheck', '--types', 'node', ...examples.map(([name]) => name))).toBe('')
  const script = readFileSync(join(folder, 'typedapimd0.js'), 'utf8').replace('http://127.0.0.1:8080', url)
  expect(await run(folder, '--input-type=module', '--eval', script)).toBe('heat 356\n')
})

describeWith(['curl'], 'the commands in docs/typed-api.md', () => {
  test('print what it says', async () => runCommands('typed-api.md', (await startDescribedOven()).url))
})
