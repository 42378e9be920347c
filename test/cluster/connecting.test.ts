// The ways to reach Redis, against real servers, and the settings that name them.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { connect } from '../../server/cluster/redis/connect.js'
import { resolveSettings } from '../../server/config/resolve.js'
import { makeCertificate } from '../support/certificates.js'
import { runCli, tempFile } from '../support/cli.js'
import { describeWith } from '../support/programs.js'
import { startRedis, startServer } from '../support/servers.js'
import { startSentinel } from './replication.js'
import { causes, instancesOf, LONG_LEASE, readiness, skipFirstLease, startCounter } from './site.js'

async function joinWith(cluster: object) {
  const { target } = await startCounter()
  return instancesOf({ targets: { plant: target }, cluster: { ...cluster, lease: LONG_LEASE } }).join()
}

async function expectServed(cluster: object) {
  const { rpc } = await joinWith(cluster)
  expect(await rpc.call('plant', 'x')).toMatchObject({ result: { text: 're x' } })
}

async function expectRefused(cluster: object, cause: RegExp) {
  const instance = await joinWith(cluster)
  await expect.poll(() => causes(instance).join()).toMatch(cause)
  expect(await readiness(instance)).toBe(503)
}

/** It takes only TLS, and only from those who hold `client` or its own certificate. */
async function startTlsRedis() {
  const [own, client] = [makeCertificate('redis.test'), makeCertificate('gateway')]
  const lines = (port: number) => [
    ...['port 0', `tls-port ${port}`, 'tls-replication yes', `tls-cert-file ${own.files.cert}`],
    ...[`tls-key-file ${own.files.key}`, `tls-ca-cert-file ${tempFile('ca.pem', own.cert + client.cert)}`],
  ]
  const redis = await startServer('redis-server', (port) => [
    tempFile('redis.conf', ['bind 127.0.0.1', 'save ""', ...lines(port)].join('\n')),
  ])
  const tls = { ca: own.cert, servername: 'redis.test', cert: client.cert, key: client.key }
  await skipFirstLease(`rediss://${redis.address}`, { tls })
  return { redis, lines, tls: { ca: own.files.cert, servername: 'redis.test', ...client.files } }
}

describeWith(['redis-server', 'openssl'], 'rediss://', () => {
  test('with a private CA and a client certificate, each of which is needed', async () => {
    const { redis: server, tls } = await startTlsRedis()
    const redis = `rediss://${server.address}`
    await expectServed({ redis, tls })
    await expectRefused({ redis, tls: { ...tls, ca: undefined } }, /TLS .*SELF_SIGNED/)
    await expectRefused({ redis, tls: { ...tls, servername: undefined } }, /TLS .*ALTNAME/)
    await expectRefused({ redis, tls: { ...tls, cert: undefined, key: undefined } }, /TLS .*CERTIFICATE_REQUIRED/)
  })

  test('through Sentinel', async () => {
    const { redis, lines, tls } = await startTlsRedis()
    const sentinel = await startSentinel(redis.port, 1, lines)
    await expectServed({ redis: 'rediss://Plant', tls, sentinel: { addresses: [sentinel.address] } })
  })
})

describeWith(['redis-server', 'openssl', 'haproxy'], 'rediss:// behind a front that routes by name', () => {
  test("asks for the URL's host, or for servername", async () => {
    const redis = await startRedis()
    await skipFirstLease(redis.url)
    const [local, named] = [makeCertificate('localhost'), makeCertificate('redis.test')]
    const front = await startServer('haproxy', (port, folder) => {
      const pems = [local, named].map(({ cert, key }) => `crt ${tempFile('front.pem', cert + key)}`).join(' ')
      const lines = [
        ...['global', 'maxconn 100', 'defaults', 'mode tcp', 'timeout connect 5s', 'timeout client 1m'],
        ...['timeout server 1m', 'listen front', `bind 127.0.0.1:${port} ssl strict-sni ${pems}`],
        `server redis ${redis.address}\n`,
      ]
      writeFileSync(join(folder, 'haproxy.cfg'), lines.join('\n'))
      return ['-db', '-f', 'haproxy.cfg']
    })
    await expectServed({ redis: `rediss://localhost:${front.port}`, tls: { ca: local.cert } })
    await expectServed({ redis: `rediss://${front.address}`, tls: { ca: named.cert, servername: 'redis.test' } })
    await expectRefused({ redis: `rediss://${front.address}`, tls: { ca: named.cert } }, /TLS .*UNRECOGNIZED_NAME/)
  })
})

describeWith(['redis-server', 'openssl'], 'settings under cluster', () => {
  test.for(['hunter2%', '100%hunter2', 'hunter2%ff'])(
    'check and the start both refuse the password %s',
    async (word) => {
      const file = tempFile('a.json', { targets: {}, cluster: { redis: `redis://:${word}@127.0.0.1:1` } })
      for (const command of ['check', '--config']) {
        const { status, stdout, stderr } = await runCli([command, file])
        expect([status, stderr]).toEqual([2, expect.stringMatching(/cluster\.redis: .*write % as %25/)])
        expect(stdout + stderr).not.toMatch(/hunter2|\n\s+at /)
      }
    },
  )

  test('a password with an escaped % works', async () => {
    const redis = await startRedis('--requirepass', '100%')
    await skipFirstLease(redis.url, { password: '100%' })
    await expectServed({ redis: `redis://:100%25@${redis.address}` })
  })

  test("the URL's query cannot make commands be sent again", async () => {
    const { url } = await startRedis()
    const query = 'autoResendUnfulfilledCommands=1&enableOfflineQueue=1&db=2'
    const redis = connect({ redis: `${url}?${query}`, prefix: 'gangway', lease: LONG_LEASE })
    redis.disconnect()
    expect(redis.options).toMatchObject({ autoResendUnfulfilledCommands: false, enableOfflineQueue: false, db: 2 })
  })

  test('check shows no password and no key', async () => {
    const { cert, key } = makeCertificate('gateway')
    const sentinel = { addresses: '127.0.0.1:1', username: 'me', password: 'hunter2' }
    const cluster = { redis: 'rediss://:hunter2@Plant', tls: { ca: cert, cert: cert + key, key }, sentinel }
    const { status, stdout, stderr } = await runCli(['check', tempFile('a.json', { targets: {}, cluster })])
    expect([status, stdout]).toEqual([0, expect.stringContaining('CN=gateway')])
    expect(stdout + stderr).not.toMatch(/hunter2|BEGIN/)
  })

  test.for([
    [{ redis: 'redis://a', tls: {} }, 'cluster.tls: needs a rediss:// URL'],
    [{ redis: 'rediss://a', tls: { ca: 'missing.pem' } }, 'cluster.tls.ca: cannot be read'],
    [{ redis: 'rediss://a', tls: { servername: '127.0.0.1' } }, 'cluster.tls.servername: must be a host name'],
    [
      { redis: 'redis://a:26379', sentinel: { addresses: 'a:1' } },
      "cluster.redis: with sentinel, must have the primary's",
    ],
    [{ redis: 'redis://a', sentinel: { addresses: [] } }, 'cluster.sentinel.addresses: is empty'],
    [{ redis: 'redis://a', sentinel: { addresses: ['unix:/a'] } }, 'must be HOST:PORT'],
    [{ redis: 'redis://a', sentinel: { addresses: 'a:1', username: 'me' } }, 'cluster.sentinel: needs a password'],
  ] as const)('%j is refused', ([cluster, message]) => {
    expect(() => resolveSettings({ cluster } as never)).toThrow(message)
  })
})
