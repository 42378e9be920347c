import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createHttpsServer } from 'node:https'
import { exportJWK, generateKeyPair } from 'jose'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { maskSecrets } from '../../server/config/mask.js'
import { resolveSettings } from '../../server/config/resolve.js'
import { makeCertificate } from '../support/certificates.js'
import { recordLog } from '../support/log.js'
import { deadAddress } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { ask, inSeconds, sign, startGuarded } from './guarded.js'

async function makeKey(kid) {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  const body = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid }] })
  const token = await sign({ exp: inSeconds(36_000) }, privateKey, { alg: 'ES256', kid })
  return { token, serve: (response) => response.end(body) }
}

const [first, second] = [await makeKey('first'), await makeKey('second')]
const broken = (response) => response.writeHead(503).end()

/** An issuer whose `answer` can be changed, and a gateway that trusts it. */
async function start(answer, { tls, ...more } = {}) {
  const issuer = { answer, fetches: 0 }
  const serve = (_request, response) => {
    issuer.fetches++
    issuer.answer(response)
  }
  const server = tls ? createHttpsServer(tls, serve) : createServer(serve)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const jwks = `${tls ? 'https://localhost' : 'http://127.0.0.1'}:${server.address().port}/keys`
  const jwt = { jwks, issuer: 'us', audience: 'gangway', ...more }
  const log = recordLog()
  const gateway = await startGuarded({ auth: { jwt }, plant: { raw: true } }, { log })
  return Object.assign(issuer, gateway, {
    told: () => log.named('key set'),
    statusOf: async ({ token }) => (await ask(`${gateway.url}/api/targets`, { token })).status,
    reloadWith: (change) => gateway.reload({ ...gateway.settings, auth: { jwt: { ...jwt, ...change } } }),
  })
}

/** Moves the date on, and stops it there. */
function pass(milliseconds) {
  vi.setSystemTime(Date.now() + milliseconds)
  onTestFinished(() => void vi.useRealTimers())
}

test.for([
  [
    'a redirect',
    (response) => response.writeHead(302, { location: '/v2?key=secret' }).end(),
    /redirects to .*\d\/v2; /,
  ],
  ['a discovery document', (response) => response.end('{"jwks_uri":"/certs"}'), /discovery document.*\d\/certs$/],
  ['a page', (response) => response.end('<html>'), /not JSON/],
  ['other JSON', (response) => response.end('null'), /without a list of "keys"/],
  ['an error', broken, /HTTP 503/],
  ['too much', (response) => response.end(' '.repeat(2 << 20)), /over 1048576 bytes/],
  ['a reset', (response) => response.destroy(), /ECONNRESET/],
])('%s in place of the keys is named in the log', async ([, answer, cause]) => {
  const issuer = await start(answer)
  expect(await issuer.statusOf(first)).toBe(503)
  expect(issuer.told()).toMatchObject([{ level: 'error', cause: expect.stringMatching(cause) }])
  expect(issuer.fetches).toBe(1)
})

test('an answer that never ends in place of the keys is named in the log', async () => {
  // Fake timers do not reach AbortSignal.timeout, so the test lets its time run out once the answer has begun.
  const deadline = new AbortController()
  const timeout = vi.spyOn(AbortSignal, 'timeout').mockReturnValue(deadline.signal)
  onTestFinished(() => timeout.mockRestore())
  const issuer = await start((response) => response.write('{', () => setTimeout(() => deadline.abort(), 50)))
  expect(await issuer.statusOf(first)).toBe(503)
  expect(issuer.told()).toMatchObject([{ level: 'error', cause: expect.stringMatching(/not answer within 5000 ms/) }])
  expect(issuer.fetches).toBe(1)
  expect(timeout.mock.calls).toEqual([[5000]])
})

describeWith(['openssl'], 'an issuer behind a private authority', () => {
  test('is named in the log with the cure, which works', async () => {
    const { cert, key, files } = makeCertificate()
    const issuer = await start(first.serve, { tls: { cert, key } })
    expect(await issuer.statusOf(first)).toBe(503)
    expect(issuer.told()).toMatchObject([{ cause: expect.stringMatching(/not trusted.*auth\.jwt\.ca/) }])
    await issuer.reloadWith({ ca: makeCertificate().cert })
    expect(await issuer.statusOf(first)).toBe(503)
    await issuer.reloadWith({ ca: files.cert })
    expect(await issuer.statusOf(first)).toBe(200)
  })

  test('has its authority named, not printed, by check', () => {
    const { cert, key } = makeCertificate()
    const { auth } = maskSecrets(resolveSettings({ auth: { jwt: { jwks: 'https://localhost/', ca: cert + key } } }))
    expect(auth.jwt.ca).toMatch(/^CN=localhost, until [^-]+$/)
  })
})

test('an outage costs one fetch in each cool-down, and one line at each end', async () => {
  const issuer = await start(broken)
  const fifty = async () => {
    for (let count = 0; count < 50; count++) expect(await issuer.statusOf(first)).toBe(503)
  }
  pass(0)
  await fifty()
  expect(issuer.fetches).toBe(2)
  pass(5000)
  await fifty()
  expect(issuer.fetches).toBe(3)
  issuer.answer = first.serve
  pass(5000)
  expect(await issuer.statusOf(first)).toBe(200)
  expect(issuer.told().map(({ msg }) => msg)).toEqual(['the JWT key set is unavailable', 'the JWT key set is back'])
})

test('a new key is fetched when a token names it, and a withdrawn one is gone after ten minutes', async () => {
  const issuer = await start(first.serve)
  pass(0)
  expect(await issuer.statusOf(first)).toBe(200)
  issuer.answer = second.serve
  expect([await issuer.statusOf(second), issuer.fetches]).toEqual([401, 1])
  pass(30_000)
  expect([await issuer.statusOf(second), issuer.fetches]).toEqual([200, 2])
  issuer.answer = first.serve
  pass(599_000)
  expect([await issuer.statusOf(second), issuer.fetches]).toEqual([200, 2])
  pass(1000)
  expect([await issuer.statusOf(second), issuer.fetches]).toEqual([401, 3])
})

describe('a reload, once the kept keys are too old,', () => {
  async function startSignedIn(answerLater) {
    const issuer = await start(first.serve)
    const rpc = await openRpc(issuer.ws, { token: first.token })
    expect((await rpc.call('plant', 'READ')).result.text).toBe('re READ')
    issuer.answer = answerLater
    pass(700_000)
    return { issuer, rpc }
  }

  test.for([{}, { clockTolerance: '1s' }])('closes nobody while the issuer is down (changing %j)', async (change) => {
    const { issuer, rpc } = await startSignedIn(first.serve)
    const plain = await openSocket(`${issuer.ws}/ws/plant?token=${first.token}`)
    plain.socket.send('A')
    await expect.poll(() => plain.messages).toEqual(['re A'])
    issuer.answer = broken
    pass(700_000)
    await issuer.reloadWith(change)
    expect((await rpc.call('plant', 'READ')).result.text).toBe('re READ')
    plain.socket.send('B')
    await expect.poll(() => plain.messages).toEqual(['re A', 're B'])
    expect(await issuer.statusOf(first)).toBe(503)
  })

  test('still applies the new settings while the issuer is down', async () => {
    const { issuer, rpc } = await startSignedIn(broken)
    await issuer.reloadWith({ roleClaim: 'other' })
    expect(await rpc.call('plant', 'READ')).toMatchObject(failure(4403, 'forbidden', false))
    await issuer.reloadWith({ audience: 'other' })
    expect((await rpc.closed).code).toBe(4401)
  })

  test('closes those whose key the issuer has withdrawn', async () => {
    const { issuer, rpc } = await startSignedIn(second.serve)
    await issuer.reloadWith({})
    expect((await rpc.closed).code).toBe(4401)
  })

  test('does not lend the keys to another issuer', async () => {
    const { issuer, rpc } = await startSignedIn(first.serve)
    await issuer.reloadWith({ jwks: `http://${await deadAddress()}/keys` })
    expect((await rpc.closed).code).toBe(4503)
    expect(issuer.told()).toMatchObject([{ cause: expect.stringContaining('ECONNREFUSED') }])
  })
})
