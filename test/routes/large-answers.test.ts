// Answers that grow with targets and commands: the API documents, the list of targets, the types and the metrics.
import { once } from 'node:events'
import { get } from 'node:http'
import specs from '@asyncapi/specs'
import { Validator } from '@seriousme/openapi-schema-validator'
import Ajv from 'ajv'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import WebSocket from 'ws'
import { openApi } from '../../protocol/api/openapi.js'
import { typesOf } from '../../protocol/api/typescript.js'
import { Grants } from '../../server/policy/grants.js'
import { commandsOf, deviceOf, likeTargets, unlikeTargets } from '../support/fleet.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'

const ajv = new Ajv({ strict: false, validateFormats: false, validateSchema: false, meta: false })
const isAsyncApi = ajv.compile(specs.schemasWithoutId['3.0.0'])
const keyOf = (role) => `the-key-of-the-${role}-which-is-long-enough`
const roles = { admin: { allow: { '*': ['*'] }, admin: true }, viewer: { allow: { '*': ['c0'] } } }
const auth = { keys: Object.keys(roles).map((role) => ({ name: role, role, key: keyOf(role) })) }
const headersOf = (role) => ({ authorization: `Bearer ${keyOf(role)}` })

async function start(fleet, more = {}) {
  const settings = { ...fleet, auth, roles, ...more }
  const gateway = await startGateway(settings)
  const text = async (path, role = 'admin') => (await fetch(gateway.url + path, { headers: headersOf(role) })).text()
  const json = async (path, role?) => JSON.parse(await text(path, role))
  const figure = async (name) => Number((await text('/metrics')).split(`\ngangway_${name} `)[1].split('\n')[0])
  /** An answer of which only the head has been read. */
  async function begin(path, role = 'admin') {
    const [response] = await once(get(gateway.url + path, { headers: headersOf(role), agent: false }), 'response')
    onTestFinished(() => void response.destroy())
    return response.on('error', () => {})
  }
  return { ...gateway, settings, text, json, figure, begin }
}

const rest = async (response) => JSON.parse(String(Buffer.concat(await response.toArray())))

/** Answers of 20 MB, more than a socket's buffers take, that cost little to make. */
function wordyTargets(count = 100) {
  const { presets, targets } = likeTargets(count, 2)
  presets.device.commands.c0.description = 'A long description. '.repeat(10_000)
  return { presets, targets }
}

/** A part of a document, with each shared schema put in its place. */
function expand(document, part) {
  if (typeof part !== 'object' || part === null) return part
  if (Array.isArray(part)) return part.map((item) => expand(document, item))
  if (part.$ref?.startsWith('#/components/schemas/')) return document.components.schemas[part.$ref.split('/')[3]]
  if (part.allOf) {
    const [shared, own] = structuredClone(expand(document, part.allOf))
    Object.assign(shared.properties.params.properties, own.properties.params.properties)
    return shared
  }
  return Object.fromEntries(Object.entries(part).map(([key, inner]) => [key, expand(document, inner)]))
}

describe('shared schemas', () => {
  function mixed() {
    const { presets, targets } = likeTargets(3, 4)
    Object.assign(presets.device, { events: { alarm: 'ALM {zone:d}' }, undeclared: 'allow' })
    const kinds = {
      narrower: { preset: 'device', commands: { c1: { values: { level_1: { max: 7 } } } } },
      failing: { preset: 'device', errors: ['FAULT {why}'], events: { door: 'DOOR {state}' } },
      copy: deviceOf(commandsOf(4)),
      classic1: { preset: 'classic' },
      classic2: { preset: 'classic' },
      feed1: { preset: 'line', connection: 'feed' },
      feed2: { preset: 'line', connection: 'feed' },
    }
    for (const [name, keys] of Object.entries(kinds)) targets[name] = { address: `unix:/nowhere/${name}`, ...keys }
    return { presets, targets }
  }

  test('leave both documents valid', async () => {
    const { presets, targets } = mixed()
    const { json } = await start({ presets, targets: { t0: targets.t0, t1: targets.t1 } })
    const [http, socket] = [await json('/api/openapi.json'), await json('/api/asyncapi.json')]
    expect([http, socket].map(({ components }) => Object.keys(components.schemas).length > 5)).toEqual([true, true])
    expect(await new Validator().validate(http)).toEqual({ valid: true })
    expect(isAsyncApi(socket) || isAsyncApi.errors).toBe(true)
  })

  test('say of each target what its own document says', async () => {
    const { json, reload, settings } = await start(mixed())
    const [http, socket] = [await json('/api/openapi.json'), await json('/api/asyncapi.json')]
    const alone = { paths: {}, messages: {}, operations: {} }
    for (const [name, target] of Object.entries(settings.targets)) {
      await reload({ ...settings, roles: { ...roles, viewer: roles.admin }, targets: { [name]: target } })
      const { channels, operations, components } = await json('/api/asyncapi.json')
      expect(components.schemas).toEqual({})
      Object.assign(alone.paths, (await json('/api/openapi.json')).paths)
      Object.assign(alone.messages, channels.rpc.messages)
      Object.assign(alone.operations, operations)
    }
    const messages = expand(socket, socket.channels.rpc.messages)
    expect({ paths: expand(http, http.paths), messages, operations: socket.operations }).toEqual(alone)
  })

  test('are written twice, however many targets have them, and not for a role that may not use them', async () => {
    const { text, json } = await start(likeTargets(30, 4))
    for (const path of ['/api/openapi.json', '/api/asyncapi.json']) {
      expect((await text(path)).match(/"level_1":/g)).toHaveLength(2)
      expect(await text(path, 'viewer')).toContain('level_0')
      expect(await text(path, 'viewer')).not.toMatch(/level_[1-3]/)
    }
    expect(typesOf(await json('/api/targets')).match(/level_1:/g)).toHaveLength(1)
  })

  test('do not show one target the commands that a role has on a like one', async () => {
    const viewer = { allow: { t0: ['c0'], t1: ['c1'], t2: ['c0'] } }
    const { json } = await start(likeTargets(4, 4), { roles: { ...roles, viewer } })
    const listed = (await json('/api/targets', 'viewer')).flatMap(({ name, commands }) =>
      commands.map((command) => `/api/targets/${name}/commands/${command.name}`),
    )
    expect(listed).toEqual(['t0/commands/c0', 't1/commands/c1', 't2/commands/c0'].map((end) => `/api/targets/${end}`))
    expect(Object.keys((await json('/api/openapi.json', 'viewer')).paths)).toEqual(listed)
  })
})

/** The characters that `JSON.stringify` and `Buffer.from` are given or give while `action` runs: in all, and the most in one turn. */
async function textMadeBy(action) {
  const { stringify } = JSON
  const { from } = Buffer
  const made = { all: 0, most: 0 }
  let inTurn = 0
  const count = (text) => {
    if (typeof text !== 'string') return text
    made.all += text.length
    inTurn += text.length
    made.most = Math.max(made.most, inTurn)
    return text
  }
  let turn = setImmediate(function next() {
    inTurn = 0
    turn = setImmediate(next)
  })
  JSON.stringify = (...args) => count(stringify(...args))
  Buffer.from = (first, ...more) => from(count(first), ...more)
  try {
    await action()
    return made
  } finally {
    clearImmediate(turn)
    JSON.stringify = stringify
    Buffer.from = from
  }
}

test('no answer is made in one turn of the event loop, also for unlike targets and many callers', async () => {
  const fleet = unlikeTargets(50, 4)
  for (const { commands } of Object.values(fleet.targets)) commands.c0.description = 'Some words. '.repeat(2500)
  const { text, ws } = await start(fleet)
  const rpc = async (method, role) => (await openRpc(ws, { token: keyOf(role) })).request(method)
  for (const ask of [
    (role) => text('/api/openapi.json', role),
    (role) => text('/api/asyncapi.json', role),
    (role) => text('/api/targets', role),
    (role) => rpc('targets', role),
    (role) => rpc('targetChanges', role),
  ]) {
    const { all, most } = await textMadeBy(() => Promise.all(['admin', 'viewer', 'viewer'].map(ask)))
    expect(all).toBeGreaterThan(4_000_000)
    expect(most).toBeLessThan(1_000_000)
  }
})

test('the metrics of many targets are written in slices, and whole', async () => {
  const { text } = await start(likeTargets(2000, 1))
  let metrics = ''
  const { all, most } = await textMadeBy(async () => {
    metrics = await text('/metrics')
  })
  expect(metrics.match(/^gangway_max_connections\{target="t\d+"\} 10$/gm)).toHaveLength(2000)
  expect(most).toBeLessThan(all / 3)
})

describe('readers of a document', () => {
  test('share one copy for each role, hold little while they are slow, and nothing once they have left', async () => {
    const { begin, figure } = await start(wordyTargets(50))
    const written = vi.spyOn(openApi, 'body')
    onTestFinished(() => written.mockRestore())
    const readers = await Promise.all(
      Array.from({ length: 8 }, (_, index) => begin('/api/openapi.json', index % 2 ? 'viewer' : 'admin')),
    )
    expect(written).toHaveBeenCalledTimes(2)
    expect(await figure('clients{route="http"}')).toBe(8)
    expect(await figure('memory_bytes')).toBeLessThan(Number(readers[0].headers['content-length']) / 5)
    for (const reader of readers.slice(2)) reader.destroy()
    const counts = await Promise.all(
      readers.slice(0, 2).map(async (one) => Object.keys((await rest(one)).paths).length),
    )
    expect(counts).toEqual([100, 50])
    await expect.poll(() => figure('memory_bytes')).toBe(0)
    expect(await figure('clients{route="http"}')).toBe(0)
  })

  test('end the writing when they leave before it is done', async () => {
    const { url, figure } = await start(likeTargets(1))
    let pieces = 0
    const endless = vi.spyOn(openApi, 'body').mockImplementation(function* () {
      try {
        for (; ; pieces++) yield ' '.repeat(1000)
      } finally {
        pieces = -1
      }
    })
    onTestFinished(() => endless.mockRestore())
    const request = get(`${url}/api/openapi.json`, { headers: headersOf('viewer') }).on('error', () => {})
    await expect.poll(() => pieces).toBeGreaterThan(0)
    request.destroy()
    await expect.poll(() => pieces).toBe(-1)
    expect(await figure('memory_bytes')).toBe(0)
  })

  test('get the settings of their request across a reload, unless their key is revoked', async () => {
    const { begin, json, reload, settings } = await start(wordyTargets(50))
    const [kept, revoked] = [await begin('/api/openapi.json'), await begin('/api/openapi.json', 'viewer')]
    await reload({ ...settings, ...likeTargets(1, 1), auth: { keys: auth.keys.slice(0, 1) } })
    expect((await json('/api/openapi.json')).tags).toHaveLength(1)
    expect((await rest(kept)).tags).toHaveLength(50)
    await expect(rest(revoked)).rejects.toThrow('aborted')
  })

  test('give way beyond maxMemory, and are dropped when they stop reading', async () => {
    const { begin, figure, reload, settings } = await start(wordyTargets(), { limits: { maxMemory: '1MiB' } })
    for (let count = 0; count < 5; count++) await begin('/api/targets')
    expect(await figure('memory_shortages_total{action="evicted"}')).toBeGreaterThan(0)
    await expect.poll(() => figure('memory_bytes')).toBeLessThan(1 << 20)
    expect(await figure('clients{route="http"}')).toBeGreaterThan(0)
    await reload({ ...settings, limits: { heartbeat: 100 } })
    await expect.poll(() => figure('clients{route="http"}')).toBe(0)
  })
})

describe('the list of targets on a socket', () => {
  async function startPaused() {
    const mock = await startLineMock(() => undefined)
    const fleet = wordyTargets()
    fleet.targets.line = { address: mock.address, preset: 'line' }
    const gateway = await start(fleet)
    const socket = new WebSocket(`${gateway.ws}/ws`, { headers: headersOf('admin') })
    onTestFinished(() => socket.terminate())
    const messages = []
    await once(
      socket.on('message', (data) => messages.push(JSON.parse(data))),
      'open',
    )
    socket.pause()
    const send = (...requests) => {
      const whole = requests.map((request) => ({ jsonrpc: '2.0', ...request }))
      socket.send(JSON.stringify(whole.length > 1 ? whole : whole[0]))
    }
    return { ...gateway, mock, socket, messages, send }
  }

  test('takes little memory for a slow client, and no other message comes inside it', async () => {
    const { mock, socket, messages, send, figure, json, gateway } = await startPaused()
    send({ id: 1, method: 'call', params: { target: 'line', command: 'A' } })
    send({ id: 2, method: 'targets' })
    await expect.poll(() => mock.received).toEqual(['A'])
    await expect.poll(() => figure('memory_bytes')).toBeGreaterThan(200_000)
    for (const connection of mock.sockets) connection.write('late\r\n')
    await expect.poll(() => figure('calls_total{target="line",outcome="ok"}')).toBe(1)
    expect(await figure('memory_bytes')).toBeLessThan(2_000_000)
    const listed = (await json('/api/targets')).slice(0, 100)
    const closing = gateway.close()
    socket.resume()
    expect((await once(socket, 'close'))[0]).toBe(1001)
    expect(messages.map(({ id, method }) => id ?? method)).toEqual([2, 1, 'closing'])
    expect([messages[0].result.slice(0, 100), messages[1].result.text]).toEqual([listed, 'late'])
    await closing
  })

  test('keeps its place in a batch and among further requests', async () => {
    const { socket, messages, send } = await startPaused()
    send(
      { id: 1, method: 'ping' },
      { id: 2, method: 'targetChanges' },
      { method: 'targets' },
      { id: 3, method: 'ping' },
    )
    send({ id: 4, method: 'ping' })
    socket.resume()
    await expect.poll(() => messages.length).toBe(2)
    expect(messages.flat().map(({ id }) => id)).toEqual([1, 2, 3, 4])
    expect(messages[0][1].result).toMatchObject({ targets: { length: 101 }, changed: [], sessions: [] })
  })

  test('is not made a thousand times for one batch', async () => {
    const { socket, send } = await startPaused()
    const described = vi.spyOn(Grants.prototype, 'describe')
    onTestFinished(() => described.mockRestore())
    send(...Array.from({ length: 1000 }, (_, id) => ({ id, method: 'targets' })))
    socket.resume()
    expect((await once(socket, 'close'))[0]).toBe(4408)
    expect(described.mock.calls.length).toBeLessThan(6)
  })
})
