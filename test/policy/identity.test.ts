import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { request as send } from 'node:https'
import { join } from 'node:path'
import { exportJWK, exportSPKI, generateKeyPair, UnsecuredJWT } from 'jose'
import { describe, expect, onTestFinished, test } from 'vitest'
import { describeWith, findProgram } from '../support/programs.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { temporaryFolder } from '../support/servers.js'
import { delay, useVirtualTime } from '../support/virtual-time.js'
import { ask, auth, inSeconds, metric, rawUpgrade, SECRET, sendRaw, sign, startGuarded } from './guarded.js'

const unauthenticated = failure(4401, 'unauthenticated', false)
const signIn = async (ws, token) => (await openRpc(ws)).request('auth', { token })

describe('a key', () => {
  test('passes in a header, in the query or by `auth`, whether it is kept plain or hashed', async () => {
    const sha256 = createHash('sha256').update('hashed').digest('hex')
    const { url, ws } = await startGuarded({ auth: { keys: [...auth.keys, { name: 'bo', sha256, role: 'viewer' }] } })
    expect((await signIn(ws, 'hashed')).result).toEqual({ name: 'bo', role: 'viewer' })
    expect((await ask(`${url}/api/targets`, { token: 'key-of-viewer' })).status).toBe(200)
    expect((await ask(`${url}/api/targets?token=hashed`)).status).toBe(200)
    for (const near of [sha256, 'hashe', 'HASHED', '']) expect(await signIn(ws, near)).toMatchObject(unauthenticated)
  })

  test('that is revoked ends its sockets, and what they had queued is never sent', async () => {
    const { ws, mock, settings, reload } = await startGuarded({ plant: { maxConnections: 1 } })
    const client = await openRpc(ws, { token: 'key-of-operator' })
    for (const text of ['HANG', 'WRITE']) client.call('plant', text)
    await expect.poll(() => mock.received).toEqual(['HANG'])
    await reload({ ...settings, auth: { keys: auth.keys.slice(0, 1) } })
    expect(await client.closed).toMatchObject({ code: 4401, reason: expect.stringContaining('(sent)') })
    for (const socket of mock.sockets) socket.write('late\r\n')
    await (await openRpc(ws, { token: 'key-of-viewer' })).call('plant', 'READ')
    expect(mock.received).toEqual(['HANG', 'READ'])
  })
})

describe('a JWT', () => {
  const claims = { role: 'admin', iss: 'us', aud: 'gangway', exp: inSeconds(600) }

  test.for([
    ['another issuer', () => sign({ iss: 'them' }), '"iss" claim is not accepted'],
    ['no issuer', () => sign({ iss: undefined }), '"iss" claim is missing'],
    ['another audience', () => sign({ aud: 'mail' }), '"aud" claim is not accepted'],
    ['no expiry', () => sign({ exp: undefined }), '"exp" claim is missing'],
    ['an expiry in the past', () => sign({ exp: inSeconds(-2) }), 'has expired'],
    ['a start in the future', () => sign({ nbf: inSeconds(60) }), '"nbf" claim is not accepted'],
    ['another secret', () => sign({}, Buffer.from(`${SECRET}!`)), 'not valid'],
    ['no signature', () => new UnsecuredJWT(claims).encode(), 'not valid'],
    ['an algorithm that is not listed', () => sign({}, undefined, { alg: 'HS512' }), 'not valid'],
  ])('with %s is refused', async ([, make, cause]) => {
    const { ws } = await startGuarded({ auth: { jwt: { ...auth.jwt, algorithms: ['HS256'] } } })
    const response = await signIn(ws, await make())
    expect(response).toMatchObject(unauthenticated)
    expect(response.error.message).toContain(cause)
    expect((await signIn(ws, await sign())).result).toEqual({ name: 'ann', role: 'admin' })
  })

  test('gives the first known role of its claim, and an unknown role may do nothing', async () => {
    const { ws } = await startGuarded({ auth: { jwt: { ...auth.jwt, roleClaim: 'realm.roles' } } })
    expect((await signIn(ws, await sign({ realm: { roles: ['guest', 'viewer'] } }))).result.role).toBe('viewer')
    for (const realm of [undefined, { roles: 'constructor' }, { roles: [{}] }]) {
      const client = await openRpc(ws, { token: await sign({ realm }) })
      expect(await client.call('plant', 'READ')).toMatchObject(failure(4403, 'forbidden', false))
    }
  })

  const startWith = (jwt) => startGuarded({ auth: { jwt: { ...auth.jwt, ...jwt } } })

  test.for([
    [undefined, { nbf: 2 }, true],
    [0, { nbf: 30 }, false],
    ['2m', { nbf: 60 }, true],
    ['2m', { exp: -60 }, true],
    ['2m', { exp: -121 }, false],
  ])('with clockTolerance %s and %j seconds from now, passes: %s', async ([clockTolerance, times, passes]) => {
    const { ws } = await startWith({ clockTolerance })
    const client = await openRpc(ws)
    const token = await sign(Object.fromEntries(Object.entries(times).map(([claim, at]) => [claim, inSeconds(at)])))
    expect(await client.request('auth', { token })).toMatchObject(
      passes ? { result: { name: 'ann' } } : unauthenticated,
    )
    await delay(20)
    expect(await client.call('plant', 'READ')).toMatchObject(passes ? { result: { text: 're READ' } } : unauthenticated)
  })

  test('may name its audience in another claim, and `aud` then counts for nothing', async () => {
    const { ws } = await startWith({ audienceClaim: 'client_id' })
    expect((await signIn(ws, await sign({ aud: undefined, client_id: 'gangway' }))).result.name).toBe('ann')
    expect((await signIn(ws, await sign({ client_id: 'mail' }))).error.message).toContain('"client_id" claim is not')
    expect((await signIn(ws, await sign())).error.message).toContain('"client_id" claim is missing')
    await expect(startWith({ audienceClaim: 'client_id', audience: undefined })).rejects.toThrow('without audience')
  })

  test.for([
    [{}, { aud: ['mail', 'gangway'], role: 'viewer' }, 'viewer'],
    [{ roleClaim: 'https://a.example/roles' }, { 'https://a.example/roles': ['viewer'] }, 'viewer'],
    [{ roleClaim: 'access.a.example.roles' }, { access: { a: {}, 'a.example': { roles: ['viewer'] } } }, 'viewer'],
    [{ roleClaim: 'https://a.example/app.role' }, { 'https://a.example/app': { role: 'viewer' } }, 'viewer'],
    [{ roleClaim: 'scope' }, { scope: 'openid viewer admin' }, 'viewer'],
    [{ roleClaim: 'scp' }, { scp: ['openid', 'viewer'] }, 'viewer'],
    [{ roleSeparator: ',' }, { role: 'guest, viewer' }, 'viewer'],
    [{ roleSeparator: ' ' }, { role: 'guest viewer' }, 'viewer'],
    [{}, { role: 'former admin' }, 'former admin'],
  ])('under %j, %j gives the role %s', async ([jwt, claims, role]) => {
    expect((await signIn((await startWith(jwt)).ws, await sign(claims))).result.role).toBe(role)
  })

  test('ends its sockets on every route when it expires, unless it was renewed', async () => {
    const { ws } = await startGuarded({ plant: { raw: true } })
    const token = await sign({ exp: inSeconds(3) })
    const renewed = await openRpc(ws, { token })
    await renewed.request('auth', { token: await sign({ exp: inSeconds(1e8) }) })
    const failedToRenew = await openRpc(ws, { token })
    expect(await failedToRenew.request('auth', { token: 'wrong' })).toMatchObject(unauthenticated)
    const others = ['ws', 'ws/plant', 'raw/plant'].map((path) => openSocket(`${ws}/${path}?token=${token}`))
    for (const { closed } of [failedToRenew, ...(await Promise.all(others))]) {
      expect(await closed).toEqual({ code: 4401, reason: expect.stringMatching(/: The token has expired$/) })
    }
    expect((await renewed.call('plant', 'READ')).result.text).toBe('re READ')
  })

  test('that is renewed by a lesser one loses its queued calls and its subscriptions', async () => {
    const { ws, mock } = await startGuarded({ plant: { maxConnections: 1, events: '^!' } })
    const client = await openRpc(ws, { token: await sign() })
    await client.request('subscribe', { target: 'plant' })
    client.call('plant', 'HANG')
    await expect.poll(() => mock.received).toEqual(['HANG'])
    const queued = client.call('plant', 'WRITE')
    await client.request('auth', { token: await sign({ role: 'viewer' }) })
    expect(await queued).toMatchObject(failure(4403, 'forbidden', false))
    expect(client.events()).toMatchObject([{ ...failure(4403, 'forbidden', false), ended: true }])
  })
})

describe('a key set', () => {
  /** Serves its key after 200 ms, or fails while `broken`. */
  async function startIssuer() {
    const { publicKey, privateKey } = await generateKeyPair('ES256')
    const body = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid: 'one' }] })
    const issuer = { fetches: 0, broken: false, publicKey }
    const server = createServer(async (_request, response) => {
      issuer.fetches++
      await delay(200)
      response.writeHead(issuer.broken ? 500 : 200, { connection: 'close' }).end(body)
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void server.close())
    const jwt = { jwks: `http://127.0.0.1:${server.address().port}/keys`, issuer: 'us', audience: 'gangway' }
    const gateway = await startGuarded({ auth: { jwt }, plant: { raw: true, maxConnections: 1 } })
    return Object.assign(issuer, gateway, { token: await sign({}, privateKey, { alg: 'ES256', kid: 'one' }) })
  }

  test('is fetched once, and accepts its own keys alone', async () => {
    const issuer = await startIssuer()
    const { privateKey: other } = await generateKeyPair('ES256')
    expect((await signIn(issuer.ws, issuer.token)).result).toEqual({ name: 'ann', role: 'admin' })
    for (const forged of [
      sign({}, other, { alg: 'ES256', kid: 'one' }),
      sign({}, other, { alg: 'ES256', kid: 'two' }),
      sign({}, Buffer.from(await exportSPKI(issuer.publicKey)), { alg: 'HS256', kid: 'one' }),
    ]) {
      expect(await signIn(issuer.ws, await forged)).toMatchObject(unauthenticated)
    }
    expect(issuer.fetches).toBe(1)
  })

  test('that cannot be fetched makes the gateway busy, until it can', async () => {
    const issuer = await startIssuer()
    issuer.broken = true
    expect(await signIn(issuer.ws, issuer.token)).toMatchObject(failure(4503, 'busy', false))
    issuer.broken = false
    expect((await signIn(issuer.ws, issuer.token)).result.name).toBe('ann')
  })

  const rpc = (method, params) => JSON.stringify({ jsonrpc: '2.0', id: 1, method, params })
  const calls = ['A', 'B', 'C'].map((text) => rpc('call', { target: 'plant', text }))

  test.for([
    ['/ws?token=TOKEN', calls],
    ['/ws', [rpc('auth', { token: 'TOKEN' }), ...calls]],
    ['/ws', [`[${rpc('auth', { token: 'TOKEN' })},${calls[0]}]`, ...calls.slice(1)]],
    ['/ws/plant?token=TOKEN', ['A', 'B', 'C']],
    ['/raw/plant?token=TOKEN', ['A\r\n', 'B\r\n', 'C\r\n']],
  ])('while it is fetched, early messages on %s wait and arrive once, in order (%#)', async ([path, messages]) => {
    const { ws, mock, token } = await startIssuer()
    const { socket } = await openSocket(ws + path.replace('TOKEN', token))
    for (const message of messages) socket.send(message.replace('TOKEN', token))
    await expect.poll(() => mock.received).toEqual(['A', 'B', 'C'])
  })
})

test('a socket without a token may ping, and is closed after authTimeout however busy it is', async () => {
  await useVirtualTime()
  const { ws } = await startGuarded({ limits: { authTimeout: 1000 } })
  const signedIn = await openRpc(ws)
  await signedIn.request('auth', { token: 'key-of-viewer' })
  const client = await openRpc(ws)
  expect(await client.request('auth', { token: 'wrong' })).toMatchObject(unauthenticated)
  while ((await client.request('ping')).result === 'pong') await delay(20)
  expect(await client.closed).toEqual({ code: 4401, reason: 'unauthenticated (not sent): No token within 1000 ms' })
  expect((await signedIn.request('ping')).result).toBe('pong')
})

test('failures from an address are slowed, and then refused unchecked, while other addresses pass', async () => {
  const { url } = await startGuarded({ listen: { trustProxy: true } })
  const attempt = (token, from) => ask(`${url}/api/targets`, { token, headers: { 'x-forwarded-for': from } })
  for (let count = 0; count < 8; count++) await attempt('wrong', '2001:db8::1')
  const began = performance.now()
  expect((await attempt('wrong', '2001:db8::2')).status).toBe(401)
  expect(performance.now() - began).toBeGreaterThan(350)
  expect((await attempt('key-of-viewer', '2001:db8::1')).status).toBe(200)

  const guesses = Array.from({ length: 100 }, (_, index) => attempt(`guess-${index}`, `2001:db8::${index}`))
  expect((await attempt('key-of-viewer', '192.0.2.1')).status).toBe(200)
  const statuses = (await Promise.all(guesses)).map(({ status }) => status)
  expect(new Set(statuses)).toEqual(new Set([401, 429]))
})

test("a client that resets while the app's own sign-in is at work leaves nothing behind", async () => {
  let arrived = false
  const identify = async ({ url, socket }) => {
    arrived = true
    if (url === '/ws') await new Promise((resolve) => socket.on('close', resolve))
    return { name: 'ann', role: 'admin' }
  }
  const { port, url } = await startGuarded({}, { identify })
  const { socket } = sendRaw(port, rawUpgrade('/ws'))
  await expect.poll(() => arrived).toBe(true)
  socket.resetAndDestroy()
  expect(await metric(url, 'clients')).toBe(0)
})

describeWith(['openssl'], 'TLS', () => {
  function certificate(name) {
    const cwd = temporaryFolder()
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert'
    const names = `-subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`
    execFileSync(findProgram('openssl'), `${request} ${names}`.split(' '), { cwd, stdio: 'ignore' })
    return { cert: readFileSync(join(cwd, 'cert'), 'utf8'), key: readFileSync(join(cwd, 'key'), 'utf8') }
  }

  test('serves HTTPS and WSS', async () => {
    const own = certificate('gateway')
    const { url, ws } = await startGuarded({ listen: { tls: own } })
    const options = { ca: own.cert, token: 'key-of-viewer' }
    const { json } = await ask(`${url}/api/targets/plant/call`, { ...options, send, body: { text: 'READ' } })
    expect(json.text).toBe('re READ')
    expect((await (await openRpc(ws, options)).call('plant', 'READ')).result.text).toBe('re READ')
  })

  test('with clientCa, takes only clients that it signed, and still asks them for a token', async () => {
    const [own, known, stranger] = ['gateway', 'known', 'stranger'].map(certificate)
    const { url, ws } = await startGuarded({ listen: { tls: { ...own, clientCa: known.cert } } })
    for (const client of [{}, stranger]) {
      await expect(ask(`${url}/healthz`, { send, ca: own.cert, ...client })).rejects.toThrow()
      await expect(openRpc(ws, { ca: own.cert, ...client })).rejects.toThrow()
    }
    const client = await openRpc(ws, { ca: own.cert, ...known })
    expect(await client.call('plant', 'READ')).toMatchObject(unauthenticated)
    await client.request('auth', { token: 'key-of-viewer' })
    expect((await client.call('plant', 'READ')).result.text).toBe('re READ')
  })
})
