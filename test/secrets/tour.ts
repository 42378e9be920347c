// Marked secrets go through one connection mode and every route. Then all that anybody got is searched for them.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { TERMINAL } from '../../protocol/terminal.js'
import { LEASE } from '../cluster/site.js'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { openRpc, openSocket } from '../support/rpc.js'
import { temporaryFolder } from '../support/servers.js'
import { descriptionOf, leaksIn, startBlabber } from './blabber.js'

export const SEED = Number(process.env.SEED ?? 1)

export const modes = {
  pooled: { connection: 'pooled', maxConnections: 3 },
  'pooled, with a pipeline and events': { connection: 'pooled', maxConnections: 1, pipeline: 4, events: true },
  'per-command': { connection: 'per-command' },
  'per-client': { connection: 'per-client', events: true },
  'a feed with events': { connection: 'feed', events: true },
  'a feed without events': { connection: 'feed' },
}

/** Calls by every route. `got` keeps all that came back over HTTP, and `sockets` the rest. */
async function callerAt({ url, ws }) {
  const rpc = await openRpc(ws)
  const [got, sockets] = [[], [rpc]]
  const http = async (path, body = undefined, accept = 'application/json') => {
    const post = body && { method: 'POST', body: JSON.stringify(body) }
    const response = await fetch(url + path, { headers: { 'content-type': 'application/json', accept }, ...post })
    got.push(await response.text())
    return got.at(-1)
  }
  const open = async (options = {}) => sockets[sockets.push(await openSocket(`${ws}/ws/t`, options)) - 1]
  const ask = (method, params = {}) => rpc.request(method, { target: 't', ...params })
  const all = () => [...got, ...sockets.flatMap(({ messages }) => messages.map(String))].join('\n')
  return { rpc, http, open, ask, all }
}

async function readEveryWay({ ask, http, open, rpc }, { connection, events }) {
  const masked = { masked: true, values: { steady: 21, number: null, words: expect.stringContaining('***') } }
  const isPassing = connection === 'feed' && !events
  const hasWatches = connection !== 'per-client'
  if (events || isPassing) expect(await ask('subscribe')).toHaveProperty('result')
  for (const command of ['open', 'status', 'kept', 'steps', ...(events ? ['push'] : [])]) {
    expect((await ask('call', { command })).result, command).toMatchObject(masked)
    expect((await ask('call', { command, wire: true })).result.wire, command).toBeDefined()
    expect(JSON.parse(await http(`/api/targets/t/commands/${command}`)), command).toMatchObject(masked)
    expect(await http('/api/targets/t/call', { command }, 'application/octet-stream'), command).toContain('***')
  }
  for (const command of ['lists', 'table', 'json']) {
    expect(JSON.parse(await http('/api/targets/t/call', { command, wire: true })), command).toHaveProperty('masked')
  }
  const dumped = await http('/api/targets/t/call', { command: 'dump' }, 'application/octet-stream')
  if (!isPassing) expect(dumped).toMatch(/^(lorem ipsum ){1500}\*\*\*/)
  // Behind a request whose reply nothing awaits, an error could be that request's.
  await ask('call', { command: 'status' })
  expect((await ask('call', { command: 'fail' })).error.data).toMatchObject({
    text: expect.stringMatching(/^ERR \*\*\*/),
  })
  await ask('recognise', { text: 'STATUS' })

  for (const command of hasWatches ? ['open', 'kept', 'fail'] : []) {
    const { subscription } = (await ask('watch', { command, every: 100, wire: true })).result
    await expect.poll(() => rpc.events().some((event) => event.subscription === subscription)).toBe(true)
    await rpc.request('unsubscribe', { subscription })
  }
  if ((events || isPassing) && hasWatches) {
    const { cursor } = rpc.events().find(({ subscription }) => subscription === '1')
    const { subscription } = (await ask('subscribe', { after: cursor })).result
    await expect
      .poll(() => rpc.events().some((event) => event.subscription === subscription && event.masked))
      .toBe(true)
  }
  for (const options of [{}, ...(hasWatches ? [] : [{ protocols: [TERMINAL] }])]) {
    const { socket, messages } = await open(options)
    if (options.protocols) await expect.poll(() => messages).toContain('{"open":true}')
    socket.send('TABLE')
    await expect.poll(() => messages.join('')).toMatch(/ROW \*\*\*.*\*\*\*/)
  }
}

/** A reply that does not fit, and a stray. Both hold the customer's name. */
async function misbehave({ http }, { connection, events }, log) {
  if (connection === 'feed' && !events) return
  const call = (command) => http('/api/targets/t/call', { command })
  // It takes three failures in a row for the log to say that the target is failing.
  for (let round = 0; round < 3; round++) expect(await call('odd')).toMatch(/but got \\"\w{12} \*\*\*/)
  if (connection === 'per-client') expect(log.named('target is failing')).toHaveLength(1)
  await call('twice')
  if (connection === 'pooled') await expect.poll(() => log.named('stray')).not.toEqual([])
}

/** Has one caller give secrets, and others read by every route. Fails if they, the log or a file got a marker. */
export async function tour(mode, seed, redis = undefined) {
  const { events, ...shape } = mode
  const { mock, markers } = await startBlabber(seed)
  const { settled, given, pinInHex, customer } = markers
  const [log, path] = [recordLog(), temporaryFolder()]
  const records = shape.connection !== 'per-client'
  const record = [{ command: 'open', every: '100ms' }, ...(events ? [{ event: 'news' }] : [])]
  const t = { address: mock.address, ...descriptionOf(markers, events), ...shape, ...(records && { record }) }
  const settings = {
    targets: { t },
    audit: true,
    logLevel: 'info',
    data: { path },
    ...(redis && { cluster: { redis, lease: LEASE } }),
  }
  // A feed's calls and events pass from one instance to the other.
  const instances = [await startGateway(settings, { log })]
  if (redis && shape.connection === 'feed') instances.push(await startGateway(settings, { log }))
  const owners = await Promise.all(instances.map(callerAt))
  const viewers = await Promise.all(instances.map(callerAt))

  for (const { ask } of owners) {
    expect(await ask('call', { command: 'give', values: { value: given.value } })).toHaveProperty('result')
    expect(await ask('call', { text: `TELL ${given.argument}` })).toHaveProperty('result')
  }
  // The reply that is kept for this caller goes to viewers too.
  for (const { ask } of owners) await ask('call', { command: 'kept', values: { key: settled.key } })
  for (const viewer of viewers) {
    if (records) expect((await viewer.ask('call', { command: 'kept' })).result).toHaveProperty('masked')
    await readEveryWay(viewer, mode)
  }
  const [viewer] = viewers
  const history = async (value) => (await viewer.ask('history', { command: 'open', value })).result.points
  if (records) {
    await expect.poll(() => history('steady')).toContainEqual(expect.objectContaining({ value: 21 }))
    await expect
      .poll(() => history('words'))
      .toContainEqual(expect.objectContaining({ value: expect.stringContaining('***') }))
    await history('number')
  }
  const culprit = await callerAt(instances[0])
  await misbehave(culprit, mode, log)
  for (const page of ['/api/targets', '/api/openapi.json', '/api/asyncapi.json', '/metrics']) {
    expect(await viewer.http(page), page).toContain('status')
  }
  await viewer.rpc.request('targetChanges', {})
  for (const { gateway } of instances) await gateway.close()

  const files = readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
  const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8')).join('\n')
  if (records && !redis) expect(stored).toContain('***')
  expect(log.named('audit')).not.toEqual([])
  // A session knows only its own client's secrets, though this listener repeats them in every session.
  const ofSettings = { ...settled, pinInHex }
  const secrets = { ...ofSettings, ...given }
  expect({
    owners: leaksIn(owners.map(({ all }) => all()).join('\n'), ofSettings),
    viewers: leaksIn([...viewers, culprit].map(({ all }) => all()).join('\n'), records ? secrets : ofSettings),
    log: leaksIn(log.lines, { ...secrets, customer }),
    files: leaksIn(stored, { ...secrets, customer }),
  }).toEqual({ owners: [], viewers: [], log: [], files: [] })
  return markers
}

export const seededModes = Object.keys(modes).map((name, index) => [name, SEED * 100 + index])
