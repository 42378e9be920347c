// A gateway that asks for tokens, in front of one line listener, and the ways to ask it.
import { once } from 'node:events'
import { request } from 'node:http'
import { connect } from 'node:net'
import { SignJWT } from 'jose'
import { onTestFinished } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'

export const SECRET = 'a shared secret of thirty-two bytes or more'
export const roles = {
  viewer: { allow: { plant: ['READ'] } },
  operator: { allow: { '*': ['*'] } },
  admin: { allow: { '*': ['*'] }, admin: true },
  nobody: {},
}
/** Each role has the key `key-of-ROLE`. */
export const auth = {
  keys: Object.keys(roles).map((role) => ({ name: `the ${role}`, key: `key-of-${role}`, role })),
  jwt: { secret: SECRET, issuer: 'us', audience: 'gangway' },
}

export const inSeconds = (seconds) => Date.now() / 1000 + seconds

export function sign(claims = {}, key = Buffer.from(SECRET), header = { alg: 'HS256' }) {
  const usual = { sub: 'ann', role: 'admin', iss: 'us', aud: 'gangway', exp: inSeconds(600) }
  return new SignJWT({ ...usual, ...claims }).setProtectedHeader(header).sign(key)
}

/** The listener answers `re` and the request, and nothing to `HANG`. `plant` holds further keys of the target. */
export async function startGuarded({ plant, ...settings } = {}, options = {}) {
  const mock = await startLineMock((line) => (line.startsWith('HANG') ? undefined : `re ${line}`))
  const targets = { plant: { address: mock.address, preset: 'line', ...plant } }
  const all = { targets, auth, roles, ...settings }
  return { mock, settings: all, ...(await startGateway(all, options)) }
}

export const startOpen = (settings, options) => startGuarded({ auth: undefined, roles: {}, ...settings }, options)

/** Unlike `fetch`, this sends any header as given. With a `body` it is a POST. */
export async function ask(url, { token, body, headers, send = request, ...options } = {}) {
  const asking = send(url, {
    method: body === undefined ? 'GET' : 'POST',
    agent: false,
    headers: {
      ...(body !== undefined && { 'content-type': 'application/json' }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...headers,
    },
    ...options,
  })
  const [response] = await once(asking.end(typeof body === 'object' ? JSON.stringify(body) : body), 'response')
  const text = Buffer.concat(await response.toArray()).toString()
  const json = text && response.headers['content-type']?.includes('json') ? JSON.parse(text) : undefined
  return { status: response.statusCode, headers: response.headers, text, json }
}

/** Writes bytes to the gateway's port, and keeps what comes back. */
export function sendRaw(port, bytes) {
  const socket = connect(port, '127.0.0.1').on('error', () => {})
  const raw = { socket, text: '', closed: new Promise((resolve) => socket.on('close', () => resolve(raw.text))) }
  onTestFinished(() => void socket.destroy())
  socket.setEncoding('latin1').on('data', (text) => {
    raw.text += text
  })
  socket.write(bytes)
  return raw
}

export const rawCall = (text, headers = '', body = JSON.stringify({ text })) =>
  `POST /api/targets/plant/call HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n${headers}` +
  `Content-Length: ${body.length}\r\n\r\n${body}`

export const rawUpgrade = (path) =>
  `GET ${path} HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n` +
  `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${'A'.repeat(22)}==\r\n\r\n`

/** The sum of a metric's samples. */
export async function metric(url, name) {
  const { text } = await ask(`${url}/metrics`)
  const samples = [...text.matchAll(new RegExp(`^gangway_${name}\\b.* (\\S+)$`, 'gm'))]
  return samples.length === 0 ? undefined : samples.reduce((sum, [, value]) => sum + Number(value), 0)
}
