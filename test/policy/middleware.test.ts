import { setTimeout as delay } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { GangwayError } from '../../server/index.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { ask, auth, startGuarded } from './guarded.js'

const token = 'key-of-operator'

async function startWith(middleware, settings) {
  const errors = []
  const log = { info() {}, warn() {}, error: ({ err }) => errors.push(err.message) }
  const gateway = await startGuarded({ plant: { maxConnections: 1, raw: true }, ...settings }, { middleware, log })
  return { ...gateway, errors, client: await openRpc(gateway.ws, { token }) }
}

test('runs in order before a call and in reverse after it, for the commands and targets that it names', async () => {
  const steps = []
  const noting = (name, scope) => ({
    ...scope,
    before: ({ command }) => void steps.push(`${name} before ${command}`),
    after: (_call, { reply }) => void steps.push(`${name} after ${reply.text}`),
  })
  const { client } = await startWith([
    noting('all'),
    { before: () => delay(1) },
    noting('writes', { commands: ['Write'] }),
    noting('elsewhere', { targets: ['other'] }),
  ])
  for (const text of ['READ', 'write']) await client.call('plant', text)
  expect(steps).toEqual([
    ...['all before READ', 'all after re READ'],
    ...['all before WRITE', 'writes before WRITE', 'writes after re write', 'all after re write'],
  ])
})

test("sees the same call in every form and on every route, and none that the gateway's own checks refuse", async () => {
  const seen = []
  const { client, url, ws } = await startWith([{ before: (call) => void seen.push(call) }])
  for (const form of [{ command: 'set', args: ['a', 'b'] }, { text: 'set a b' }, { base64: btoa('set a b') }]) {
    await client.request('call', { target: 'plant', ...form })
  }
  await ask(`${url}/api/targets/plant/call`, { token, body: { text: 'set a b' } })
  await ask(`${url}/api/targets/plant/call`, { token: 'key-of-viewer', body: { text: 'set a b' } })
  await client.call('plant', 'set\na b')
  const plain = await openSocket(`${ws}/ws/plant?token=${token}`)
  plain.socket.send('set a b')
  await expect.poll(() => seen).toHaveLength(6)
  await openSocket(`${ws}/raw/plant?token=${token}`)
  const who = { target: 'plant', identity: { name: 'the operator', role: 'operator' }, address: '127.0.0.1' }
  const call = { ...who, kind: 'call', command: 'SET', args: ['a', 'b'] }
  const [open, raw] = ['open', 'raw'].map((kind) => ({ ...who, kind, args: [] }))
  await expect.poll(() => seen).toEqual([call, call, call, call, open, call, raw])
})

test("keeps a client's calls in order however long each waits, and holds up no other client", async () => {
  const gates = new Map()
  const before = ({ args: [name] }) => name && new Promise((resolve, reject) => gates.set(name, { resolve, reject }))
  const { client, ws, mock } = await startWith([{ before }])
  const calls = ['A a', 'B b', 'C', 'D d'].map((text) => client.call('plant', text))
  await expect.poll(() => gates.size).toBe(3)
  gates.get('d').resolve()
  gates.get('b').reject(new GangwayError('forbidden', 'Not b'))
  await (await openRpc(ws, { token })).call('plant', 'OTHER')
  gates.get('a').resolve()
  await Promise.all(calls)
  expect(mock.received).toEqual(['OTHER', 'A a', 'C', 'D d'])
})

test('a plain message that it refuses later stops those behind it, as any refusal does', async () => {
  const before = async ({ command }) => command === 'NO' && refuse()
  const { ws, mock } = await startWith([{ before }], { plant: { maxConnections: 1, pipeline: 8 } })
  const { socket, closed } = await openSocket(`${ws}/ws/plant?token=${token}`)
  for (const text of ['FIRST', 'NO', 'LAST']) socket.send(text)
  expect(await closed).toEqual({ code: 4403, reason: 'forbidden (not sent): Not during a shift' })
  expect(mock.received).toEqual(['FIRST'])
})

function refuse() {
  throw new GangwayError('forbidden', 'Not during a shift', true)
}

function crash() {
  throw new Error('password=hunter2')
}

test.for([
  ['refuses', refuse, 4403, 'forbidden', 'Not during a shift'],
  ['refuses later', () => delay(1).then(refuse), 4403, 'forbidden', 'Not during a shift'],
  ['throws', crash, 4500, 'internal', 'its log says why'],
  ['throws later', () => delay(1).then(crash), 4500, 'internal', 'its log says why'],
  ['hangs', () => new Promise(() => {}), 4504, 'timeout', 'middleware'],
])('one that %s ends the call unsent, on every route', async ([, before, code, reason, message]) => {
  const outcomes = []
  const after = (_call, { error }) => void outcomes.push(error.reason)
  const middleware = [{ before, after }, { before: () => void outcomes.push('too far') }]
  const plant = { timeout: reason === 'timeout' ? 200 : '30s', raw: true }
  const { client, url, ws, mock, errors } = await startWith(middleware, { plant })
  const overHttp = await ask(`${url}/api/targets/plant/call`, { token, body: { text: 'READ' } })
  for (const response of [await client.call('plant', 'READ'), overHttp.json]) {
    expect(response).toMatchObject(failure(code, reason, false))
    expect(response.error.message).toContain(message)
  }
  for (const path of ['ws', 'raw']) {
    const { closed } = await openSocket(`${ws}/${path}/plant?token=${token}`)
    expect((await closed).code).toBe(code)
  }
  expect(outcomes).toEqual(Array(4).fill(reason))
  expect(errors).toEqual(Array(reason === 'internal' ? 4 : 0).fill('password=hunter2'))
  expect(mock.connections).toBe(0)
})

test.for(['cancelled', 'timed out', 'revoked'])('a call that is %s while it waits is never sent', async (fate) => {
  const gates = []
  const before = ({ command }) => command === 'WRITE' && new Promise((resolve) => gates.push(resolve))
  const { client, ws, mock, settings, reload } = await startWith([{ before }])
  const timeout = fate === 'timed out' ? 50 : undefined
  const call = client.request('call', { target: 'plant', text: 'WRITE', timeout }, 'held')
  await expect.poll(() => gates).toHaveLength(1)
  if (fate === 'cancelled') await client.request('cancel', { id: 'held' })
  if (fate === 'revoked') await reload({ ...settings, auth: { keys: auth.keys.filter(({ key }) => key !== token) } })
  expect(JSON.stringify(await call)).toMatch(/"sent":false|not sent/)
  gates[0]()
  await (await openRpc(ws, { token: 'key-of-viewer' })).call('plant', 'READ')
  expect(mock.received).toEqual(['READ'])
})

test('a failure or a hang after the call costs the caller nothing', async () => {
  const afters = [crash, async () => crash(), () => new Promise(() => {})]
  const { client, errors } = await startWith(afters.map((after) => ({ after })))
  expect((await client.call('plant', 'READ')).result.text).toBe('re READ')
  expect(errors).toHaveLength(2)
})
