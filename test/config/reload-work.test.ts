// biome-ignore-all lint/suspicious/noTemplateCurlyInString: settings name variables this way
// A reload must not work out again what has not changed, and must never give what an earlier load has left behind.
import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Document, stringify } from 'yaml'
import { Scope } from '../../protocol/dialect/scope.js'
import { Pattern } from '../../protocol/pattern/index.js'
import { SettingsFile } from '../../server/cli/settings-file.js'
import { loadSettings } from '../../server/config/load.js'
import { Memo } from '../../server/config/memo.js'
import { resolveSettings } from '../../server/config/resolve.js'
import { sharedKeys } from '../../server/config/target-schema.js'
import { buildGateway } from '../../server/gateway.js'
import { createLog } from '../../server/log.js'
import { Target } from '../../server/targets/target.js'
import { ask } from '../policy/guarded.js'
import { tempFile } from '../support/cli.js'
import { commandsOf, deviceOf, likeTargets, unlikeTargets } from '../support/fleet.js'
import { forTest, startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'

const NO_WORK = { files: 0, parsed: 0, compiled: 0, patterns: 0, restarted: 0 }

/** How often `action` parses a file or a command, compiles a request, examines a pattern, and replaces a target. */
async function workOf(action) {
  const spies = {
    files: vi.spyOn(Document.prototype, 'toJS'),
    parsed: vi.spyOn(sharedKeys.commands, 'safeParse'),
    compiled: vi.spyOn(Scope.prototype, 'send'),
    patterns: vi.spyOn(Pattern, 'decidesAll'),
    restarted: vi.spyOn(Target.prototype, 'retire'),
  }
  try {
    await action()
    return Object.fromEntries(Object.entries(spies).map(([name, { mock }]) => [name, mock.calls.length]))
  } finally {
    for (const spy of Object.values(spies)) spy.mockRestore()
  }
}

/** Like and unlike targets, and one of each kind that gets objects of its own from a merge or a variable. */
function fleet(key = 'plain') {
  const { presets, targets: like } = likeTargets(20, 6)
  const unlike = Object.values(unlikeTargets(3, 6).targets).map((keys, index) => [
    `u${index}`,
    { ...keys, address: `unix:/nowhere/u${index}` },
  ])
  const others = Object.entries({
    fewer: { preset: 'device', without: ['commands.c1', 'commands.c2.readOnly'] },
    more: {
      preset: 'device',
      commands: { extra: { send: 'EXTRA' } },
      keepAlive: { every: '1s', text: 'X' },
    },
    hiding: { preset: 'line', commands: { unlock: { send: `KEY ${key}` } } },
    classic: { preset: 'classic', commands: { MORE: { args: [{ name: 'word', pattern: '^a+$' }] } } },
  }).map(([name, keys]) => [name, { address: `unix:/nowhere/${name}`, ...keys }])
  return forTest({ presets, targets: { ...like, ...Object.fromEntries([...unlike, ...others]) } })
}

async function build(settings) {
  const gateway = await buildGateway(settings)
  onTestFinished(() => gateway.close())
  return gateway
}

/** Each starts a gateway, and returns how to give it other settings. */
const WAYS = {
  'gateway.reload': async (input) => (await startGateway(input)).reload,
  'a signal': (input) => fromFile(input, 'signal'),
  'the file watch': (input) => fromFile(input, 'watch'),
}

async function fromFile(input, cause) {
  vi.stubEnv('KEY', 'from the environment')
  onTestFinished(() => vi.unstubAllEnvs())
  const path = tempFile('a.yaml', stringify(input))
  const file = await SettingsFile.open(path, {})
  const starting = build(file.settings)
  await starting
  // The watch has seen the file come to rest.
  if (cause === 'watch') file.watch = { isSettled: async () => true, follow() {} }
  const log = Object.assign(createLog('silent'), { error: expect.unreachable })
  return (next) => {
    writeFileSync(path, stringify(next))
    return file.reload(starting, log, cause)
  }
}

test.each(Object.keys(WAYS))('a reload by %s works only on what has changed', async (way) => {
  const input = fleet(way === 'gateway.reload' ? 'plain' : '${KEY}')
  const reload = await WAYS[way](input)
  const files = expect.any(Number)
  for (let round = 0; round < 2; round++) expect(await workOf(() => reload(input))).toMatchObject({ ...NO_WORK, files })
  input.targets.t3.timeout = '7s'
  expect(await workOf(() => reload(input))).toEqual({ ...NO_WORK, files, restarted: 1 })
  input.targets.u1.commands.c2.send = 'OTHER'
  expect(await workOf(() => reload(input))).toEqual({ ...NO_WORK, files, parsed: 1, compiled: 1, restarted: 1 })
  input.presets.device.commands.c0.send = 'OTHER'
  expect(await workOf(() => reload(input))).toEqual({ ...NO_WORK, files, parsed: 1, compiled: 1, restarted: 22 })
})

test('the event loop turns while a file is reloaded', async () => {
  const reload = await fromFile(forTest(likeTargets(100, 2)), 'signal')
  // Each look at the clock takes a millisecond.
  let [now, turns] = [performance.now(), 0]
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => ++now)
  let turn = setImmediate(function next() {
    turns++
    turn = setImmediate(next)
  })
  await reload(forTest(likeTargets(100, 2))).finally(() => {
    clearImmediate(turn)
    clock.mockRestore()
  })
  expect(turns).toBeGreaterThan(15)
})

test('a worker, which gets a copy of the settings, compiles only what has changed', async () => {
  const input = fleet()
  const gateway = await build(resolveSettings(input))
  input.targets.t3.timeout = '7s'
  input.targets.u1.commands.c2.send = 'OTHER'
  input.targets.added = { address: 'unix:/nowhere/added', preset: 'device' }
  const copy = structuredClone(resolveSettings(input))
  expect(await workOf(() => gateway.reload(copy))).toEqual({ ...NO_WORK, compiled: 1, restarted: 2 })
})

describe('a load that follows another', () => {
  const PRESET = `preset: line
values: { pin: { secret: true, default: '\${PIN}' } }
commands:
  open: { send: 'OPEN {pin} \${DOOR}' }
  greet: { send: 'GRÜSS' }
  free: { args: [{ name: any }] }
`
  const MAIN =
    'targets:\n  a: { address: 127.0.0.1:1, preset: ./p.yaml }\n  b: { address: 127.0.0.1:2, preset: ./p.yaml }\n'
  const USUAL = { main: MAIN, preset: PRESET, PIN: 'pin-1234', DOOR: 'front door' }

  function loader() {
    const file = tempFile('a.yaml', '')
    return ({ main, preset, ...environment }, memo) => {
      writeFileSync(file, main)
      writeFileSync(join(dirname(file), 'p.yaml'), preset)
      try {
        return loadSettings(file, {}, environment, new Set(), memo)
      } catch (error) {
        return error.message
      }
    }
  }

  test('parses no file that is unchanged, though it has warnings to place', async () => {
    const [load, memo] = [loader(), new Memo()]
    const first = load(USUAL, memo)
    expect(first.warnings).toEqual([expect.stringMatching(/p\.yaml:6:\d+: .*takes any text/)])
    expect(await workOf(() => expect(load(USUAL, memo)).toEqual(first))).toEqual(NO_WORK)
  })

  test.each([
    ['a preset file', { preset: PRESET.replace('OPEN', 'SHUT') }],
    ['the line of a warning', { preset: `# A comment\n${PRESET}` }],
    ['a variable', { DOOR: 'back door' }],
    ['a variable that is gone', { DOOR: undefined }],
    ['a variable that is written out', { preset: PRESET.replace('${DOOR}', 'front door') }],
    ['a secret', { PIN: 'pin-5678' }],
    ["a target's encoding", { main: MAIN.replace('preset', 'encoding: ascii, preset') }],
    ["a file's encoding", { preset: Buffer.from(PRESET, 'latin1') }],
    ['a separator that a command needs', { main: MAIN.replace('preset', 'separator: none, preset') }],
    ['a value that a command uses', { preset: PRESET.replace('secret: true', 'format: nonsense') }],
    ['a login', { main: MAIN.replace('preset', 'login: [{ send: "a\\r\\nb" }], preset') }],
  ])('gives what a first load gives, after a change of %s and back', (_, change) => {
    const [load, memo] = [loader(), new Memo()]
    const usual = load(USUAL, memo)
    const changed = load({ ...USUAL, ...change })
    expect(changed).not.toEqual(usual)
    for (let round = 0; round < 2; round++) expect(load({ ...USUAL, ...change }, memo)).toEqual(changed)
    expect(load(USUAL, memo)).toEqual(usual)
  })
})

test('an object that its owner has changed in place is read anew, and so is the order of commands', async () => {
  const mock = await startLineMock()
  const values = { mode: { choices: ['a', 'b'] } }
  const commands = { one: { send: 'ONE {mode}' }, two: { send: 'TWO' } }
  const input = { targets: { a: { address: mock.address, preset: 'line', values, commands } } }
  const { reload, url, ws } = await startGateway(input)
  values.mode.choices.push('c')
  commands.one.send = 'FIRST {mode}'
  await reload(input)
  await (await openRpc(ws)).request('call', { target: 'a', command: 'one', values: { mode: 'c' } })
  expect(mock.received).toEqual(['FIRST c'])
  input.targets.a.commands = { two: commands.two, one: commands.one }
  await reload(input)
  expect((await ask(`${url}/api/targets`)).json[0].commands).toMatchObject([{ name: 'two' }, { name: 'one' }])
})

test('what JSON would write alike is told apart', () => {
  const memo = new Memo()
  const load = (command) =>
    resolveSettings({ targets: { a: { address: '127.0.0.1:1', commands: { one: command } } } }, '.', memo)
  load(null)
  expect(() => load(Number.NaN)).toThrow('must be a set of keys and values')
  load({})
  expect(() => load({ send: () => {} })).toThrow('must be text')
})

test('the memo holds one set of settings, however many it has seen or refused', () => {
  const memo = new Memo()
  const load = (mark, more = {}) =>
    resolveSettings(
      { targets: { a: { address: '127.0.0.1:1', ...deviceOf(commandsOf(4, mark)), ...more } } },
      '.',
      memo,
    )
  load(0)
  const { size } = memo
  for (let mark = 1; mark < 20; mark++) {
    load(mark)
    expect(() => load(mark + 100, { pipeline: 0 })).toThrow('pipeline')
  }
  expect([memo.size, size > 4]).toEqual([size, true])
})
