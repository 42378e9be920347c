// Whatever arrives on /ws gets exactly the answers that JSON-RPC owes it, each a result or a typed error.
import { expect, test } from 'vitest'
import { errorCodes } from '../../protocol/errors.js'
import { ask, metric, startGuarded } from '../policy/guarded.js'
import { seeded, seeds } from '../protocol/seeded.js'
import { openRpc } from '../support/rpc.js'

const TOKEN = 'key-of-admin'
const PARAMS = {
  call: [{ text: 'READ a' }, { command: 'READ', args: ['a'], wire: true }, { base64: 'UkVBRA==', timeout: 5000 }],
  watch: [{ text: 'READ', every: 100 }],
  subscribe: [{}, { after: 'a-1' }],
  unsubscribe: [{ subscription: '1' }],
  cancel: [{ id: 1 }],
  auth: [{ token: TOKEN }],
  targets: [undefined],
  ping: [undefined],
}
const KEYS = ['jsonrpc', 'id', 'method', 'params', 'target', 'text', 'args', 'every', 'timeout', '__proto__', 'toJSON']
const TEXTS = [
  '',
  'plant',
  'constructor',
  '__proto__',
  'READ\r\nX',
  '\ud800',
  '\0',
  '"\\',
  'é'.repeat(700),
  '2.0',
  'call',
]
const ODD = [...TEXTS, null, true, 0, -1, 1, 0.001, 1e308, 2 ** 53, [], {}, [[]], [null], { length: 1e9 }]

function messagesOf({ below, pick, many, bytes }) {
  const spoil = (object) => {
    const entries = Object.entries(object).filter(() => below(20) > 0)
    return Object.fromEntries([...entries, ...(below(4) === 0 ? many(2, () => [pick(KEYS), pick(ODD)]) : [])])
  }
  const request = () => {
    if (below(20) === 0) return pick(ODD)
    const method = pick(['call', 'call', ...Object.keys(PARAMS)])
    const target = /call|watch|^subscribe/.test(method) ? { target: 'plant' } : {}
    return spoil({ jsonrpc: '2.0', id: below(5), method, params: spoil({ ...target, ...pick(PARAMS[method]) }) })
  }
  return () => {
    const value = below(4) === 0 ? many(6, request) : request()
    const message = Buffer.from(JSON.stringify(value))
    const damage = below(20)
    if (damage === 0) return message.subarray(0, below(message.length))
    if (damage === 1) return Buffer.from(bytes(below(40)))
    if (damage === 2) message[below(message.length)] = pick([...Buffer.from('[]{}",:\\0e-\0'), 0xff])
    return message
  }
}

/** How many responses the standard asks for: all but well-formed notifications get one. */
function owed(message) {
  const silent = (request) =>
    request?.jsonrpc === '2.0' &&
    typeof request.method === 'string' &&
    !('id' in request) &&
    ['object', 'undefined'].includes(typeof request.params)
  try {
    const parsed = JSON.parse(new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(message))
    return Array.isArray(parsed) && parsed.length > 0 ? parsed.filter((one) => !silent(one)).length : +!silent(parsed)
  } catch {
    return 1
  }
}

const isTyped = ({ code, message, data: { reason, sent } }) =>
  reason !== 'internal' &&
  typeof message === 'string' &&
  typeof sent === 'boolean' &&
  (code === errorCodes[reason] || [-32700, -32600, -32601, -32602].includes(code))

function start(connection) {
  const commands = { READ: { readOnly: true, args: [{ name: 'what', optional: true }] } }
  return startGuarded({ plant: { connection, events: '^!', commands }, limits: { maxCallsInFlight: 8 } })
}

test.for(seeds(9))('JSON-RPC, seed %i', async (seed) => {
  const { ws, mock } = await start(['pooled', 'per-client', 'feed'][seed % 3])
  const next = messagesOf(seeded(seed))
  const client = await openRpc(ws, { token: seed % 2 === 0 ? TOKEN : undefined })
  const messages = Array.from({ length: 1000 }, next)
  // A wrong token is answered ever later, which is not what is tried here.
  const sent = messages.filter((message) => message.includes(TOKEN) || !message.includes('token'))
  for (const message of sent) client.socket.send(message, { binary: true })

  const responses = () => client.messages.flatMap((text) => JSON.parse(text)).filter(({ method }) => !method)
  const total = sent.reduce((sum, message) => sum + owed(message), 0)
  await expect.poll(() => responses().length, { interval: 50 }).toBeGreaterThanOrEqual(total)
  expect((await client.request('ping', undefined, 'last')).result).toBe('pong')
  expect(responses()).toHaveLength(total + 1)
  const wrong = ({ jsonrpc, id, result, error }) =>
    jsonrpc !== '2.0' || id === undefined || (error ? result !== undefined || !isTyped(error) : result === undefined)
  expect(responses().filter(wrong)).toEqual([])
  expect(mock.received.length).toBeGreaterThan(20)
  expect(mock.received.filter((line) => !/^READ( \S+)?$/.test(line))).toEqual([])
})

test('bodies of HTTP calls', async () => {
  const { url } = await startGuarded({ auth: undefined, roles: {} })
  const { pick, many } = seeded(1)
  for (let count = 0; count < 300; count++) {
    const body = { ...pick(PARAMS.call), ...Object.fromEntries(many(2, () => [pick(KEYS), pick(ODD)])) }
    const { status, json } = await ask(`${url}/api/targets/plant/call`, { body })
    expect(status === 200 || isTyped(json.error), JSON.stringify([body, json])).toBe(true)
  }
  await expect.poll(() => metric(url, 'clients')).toBe(0)
})
