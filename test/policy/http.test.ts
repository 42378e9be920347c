import { describe, expect, test } from 'vitest'
import { openRpc, openSocket } from '../support/rpc.js'
import { ask, rawCall, rawUpgrade, sendRaw, startGuarded, startOpen } from './guarded.js'

const head = (line, headers = '') => `${line} HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n`
const read = { body: { text: 'READ' } }

test.for([
  ['a GET with a body', `${head('GET /healthz', 'Content-Length: 5\r\n')}hello`],
  ['a GET with a chunked body', `${head('GET /', 'Transfer-Encoding: chunked\r\n')}1\r\na\r\n0\r\n\r\n`],
  ['a GET of no route with a body', `${head('GET /none', 'Content-Length: 5\r\n')}hello`],
  ['an upgrade with a body', `${rawUpgrade('/ws').replace('\r\n', '\r\nContent-Length: 5\r\n')}hello`],
  ['a length beside an encoding', rawCall('READ', 'Transfer-Encoding: chunked\r\n')],
  ['two lengths', rawCall('READ', 'Content-Length: 1\r\n')],
  ...['/../package.json', '/console/../index.html', '/console/%2e%2e/client.js', '/console/.%2E%2fclient.js']
    .concat('/console/..%5cclient.js', '/console/%252e%252e/x', '/api/targets/..', '/ws/..?a=1')
    .map((path) => [path, head(`GET ${path}`)]),
  ['a path that is no UTF-8', head('GET /ws/%ff', 'Connection: close\r\n')],
])('%s gets 400', async ([, request]) => {
  const { port, mock } = await startOpen()
  const response = await sendRaw(port, request).closed
  expect(response.match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 400'])
  expect(mock.connections).toBe(0)
})

test('a call needs the JSON content type', async () => {
  const { url, mock } = await startOpen()
  const post = (type) => ask(`${url}/api/targets/plant/call`, { ...read, headers: { 'content-type': type } })
  for (const type of ['text/plain', 'application/x-www-form-urlencoded', 'text/plain; application/json', '']) {
    expect((await post(type)).status, type).toBe(415)
  }
  expect(mock.connections).toBe(0)
  expect((await post('Application/JSON; charset=UTF-8')).status).toBe(200)
})

test('a large call without a good token is refused before its body has come', async () => {
  const { port } = await startGuarded()
  const raw = sendRaw(port, rawCall('x'.repeat(100_000)).slice(0, -1))
  await expect.poll(() => raw.text).toMatch(/^HTTP\/1.1 401.*www-authenticate: Bearer/s)
})

test('the console has a strict content policy, and no answer is sniffed, framed or cached', async () => {
  const { url } = await startOpen()
  const { headers } = await ask(`${url}/`)
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'$/)
  expect(headers['content-security-policy']).not.toMatch(/unsafe|\*/)
  for (const path of ['/', '/client.js', '/api/targets', '/none']) {
    const wanted = { 'x-content-type-options': 'nosniff', 'referrer-policy': 'no-referrer' }
    expect((await ask(url + path)).headers).toMatchObject(wanted)
  }
  expect((await ask(`${url}/api/targets/plant/call`, read)).headers).toMatchObject({
    'cache-control': 'no-store',
    'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  })
})

describe('Origin', () => {
  const listen = { origins: ['https://app.example'] }
  const foreign = ['https://evil.example', 'https://app.example.evil.example', 'http://app.example', 'null']

  test.for([...foreign, 'http://127.0.0.1:1'])('%s is refused on every route, whatever its token', async (origin) => {
    const { url, ws, mock } = await startGuarded({ listen, plant: { raw: true } })
    const options = { token: 'key-of-admin', headers: { origin } }
    for (const more of [read, { method: 'OPTIONS' }]) {
      const { status, headers } = await ask(`${url}/api/targets/plant/call`, { ...options, ...more })
      expect([status, headers['access-control-allow-origin']]).toEqual([403, undefined])
    }
    for (const path of ['ws', 'ws/plant', 'raw/plant']) {
      await expect(openSocket(`${ws}/${path}?token=key-of-admin`, { origin })).rejects.toThrow('403')
    }
    expect(mock.connections).toBe(0)
  })

  test('a listed one gets CORS, on refusals too, and never with credentials', async () => {
    const { url, ws } = await startGuarded({ listen })
    const headers = { origin: 'https://app.example' }
    const call = `${url}/api/targets/plant/call`
    const preflight = await ask(call, { method: 'OPTIONS', headers })
    expect(preflight.status).toBe(204)
    expect(preflight.headers['access-control-allow-headers']).toBe('authorization, content-type')
    const calls = ['key-of-viewer', 'wrong'].map((token) => ask(call, { ...read, token, headers }))
    for (const response of [preflight, ...(await Promise.all(calls))]) {
      expect(response.headers).toMatchObject({ 'access-control-allow-origin': headers.origin, vary: 'Origin' })
      expect(response.headers).not.toHaveProperty('access-control-allow-credentials')
    }
    expect((await (await openRpc(ws, headers)).request('ping')).result).toBe('pong')
  })

  test("the gateway's own passes without CORS, and a forwarded host counts only from a trusted proxy", async () => {
    const { url } = await startGuarded()
    const own = await ask(`${url}/healthz`, { headers: { origin: url } })
    expect([own.status, own.headers['access-control-allow-origin']]).toEqual([200, undefined])
    const headers = { origin: 'https://site.example', 'x-forwarded-host': 'site.example' }
    expect((await ask(`${url}/healthz`, { headers })).status).toBe(403)
    const proxied = await startGuarded({ listen: { trustProxy: 1 } })
    expect((await ask(`${proxied.url}/healthz`, { headers })).status).toBe(200)
  })
})

describe('Host', () => {
  const statusOf = async (url, headers) => (await ask(`${url}/healthz`, { headers })).status

  test.for([undefined, 'none'])('with auth %s, a name that a site could point here is refused', async (auth) => {
    const { url, ws } = await startOpen({ auth, listen: { hosts: ['Plant.Example'], trustProxy: true } })
    for (const host of ['localhost:1', '[::1]:1', '192.0.2.1', 'PLANT.example.:1']) {
      expect(await statusOf(url, { host }), host).toBe(200)
    }
    for (const host of ['evil.example', 'localhost.evil.example', '127.0.0.1.evil.example']) {
      expect(await statusOf(url, { host, 'x-forwarded-host': 'localhost' }), host).toBe(403)
      await expect(openRpc(ws, { headers: { host }, origin: `http://${host}` })).rejects.toThrow('403')
    }
  })

  test('with tokens, any name will do', async () => {
    expect(await statusOf((await startGuarded()).url, { host: 'any.example' })).toBe(200)
  })
})
