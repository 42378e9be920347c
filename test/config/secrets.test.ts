// biome-ignore-all lint/suspicious/noTemplateCurlyInString: settings name variables this way
import { execFileSync } from 'node:child_process'
import { generateKeyPairSync } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { loadSettings } from '../../server/config/load.js'
import { maskSecrets } from '../../server/config/mask.js'
import { tempFile } from '../support/cli.js'
import { describeWith } from '../support/programs.js'
import { inTarget, load, refusal } from './samples.js'

const plain = inTarget()

test.each([
  `${plain}auth: { keys: [{ name: a, key: hunter2 x, role: r }] }`,
  `${plain}auth: { keys: [{ name: a, sha256: hunter2, role: r }] }`,
  `${plain}auth: { keys: [{ name: a, key:hunter2, role: r }] }`,
  `${plain}auth: { keys: [{ name: a, key: x,hunter2, role: r }] }`,
  `${plain}auth: { keys: [hunter2] }`,
  `${plain}auth: hunter2`,
  `${plain}auth: { jwt: { secret: hunter2 } }`,
  `${plain}auth: { jwt: { secret: *hunter2 } }`,
  `${plain}auth: { jwt: { secret: !hunter2 } }`,
  `${plain}auth: { jwt: { secret: !a!hunter2 x } }`,
  `${plain}auth: { jwt: { secret: "\\Uhunter2x" } }`,
  `${plain}auth: { jwt: { secret: "a"hunter2" } }`,
  `${plain}auth:\n  jwt:\n    secret: |hunter2`,
  `${plain}auth: { jwt: { secret: '\${hunter2' } }`,
  `${plain}cluster: { redis: 'http://:hunter2@a' }`,
  `${plain}cluster: 'redis://:hunter2@a'`,
  inTarget('login: [{ send: hunter2<EOF> }]'),
  inTarget('login: [{ expect: (hunter2 }]'),
  inTarget('login: hunter2'),
  inTarget('tls: { cert: hunter2, key: hunter2 }'),
  inTarget('timeout: ${SECRET}'),
  inTarget('events: (${SECRET}'),
  inTarget('encoding: ${SECRET}'),
  inTarget('reply: { type: "${SECRET}" }'),
  `${plain}listen: { static: '\${SECRET}' }`,
  `${plain}auth: { keys: [{ name: a, key: a, role: ' \${SECRET}' }] }`,
  '<Configuration><Listeners><Listener Port="${SECRET}"/></Listeners></Configuration>',
])('an error keeps the secret in %j', (text) => {
  const loading = () => load('settings', text, { SECRET: 'hunter2' })
  expect(refusal(loading)).toMatch(/^settings:\d+: /)
  expect(loading).toThrow(expect.toSatisfy((error) => !inspect(error, { depth: 9 }).includes('hunter2')))
})

test.each([
  ['redis://:hunter2@a:1/2', 'redis://:***@a:1/2'],
  ['rediss://hunter2@a', 'rediss://***@a'],
  ['redis://a?password=hunter2', 'redis://a?***'],
  ['redis://me:1/hunter2@a', '***'],
  ['redis://a:1', 'redis://a:1'],
])('printed settings show %s as %s', (redis, shown) => {
  const { settings } = load('a.json', { targets: {}, cluster: { redis } })
  expect(maskSecrets(settings).cluster.redis).toBe(shown)
  expect(settings.cluster.redis).toBe(redis)
})

describeWith(['openssl'], 'certificates', () => {
  function withCertificate(tls) {
    const file = tempFile('a.yaml', `${inTarget(`tls: ${tls}`)}listen: { tls: { cert: both.pem, key: both.pem } }`)
    const path = (name) => join(dirname(file), name)
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=plant -keyout key.pem -out cert.pem'
    execFileSync('openssl', request.split(' '), { cwd: dirname(file), stdio: 'ignore' })
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => readFileSync(path(name), 'utf8'))
    writeFileSync(path('both.pem'), key + cert)
    writeFileSync(path('other.pem'), generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }))
    return { file, cert, key }
  }

  test('are read from beside the file, and never printed', () => {
    const { file, cert, key } = withCertificate('{ ca: cert.pem, cert: cert.pem, key: key.pem }')
    const { settings } = loadSettings(file)
    expect(settings.targets.plant.tls).toEqual({ ca: cert, cert, key })
    const printed = JSON.stringify(maskSecrets(settings))
    expect(printed).toContain('"cert":"CN=plant, until ')
    expect(printed).not.toContain('BEGIN')
  })

  test.each([
    ['{ ca: gone.pem }', 'tls.ca: cannot be read: no such file'],
    ['{ ca: key.pem }', 'tls.ca: is no PEM certificate'],
    ['{ cert: cert.pem, key: cert.pem }', 'tls.key: is no PEM private key'],
    ['{ cert: cert.pem }', 'tls: needs cert and key together'],
    ['{ cert: cert.pem, key: other.pem }', 'tls.key: does not belong to cert'],
  ])('refuses %s', (tls, message) => {
    expect(refusal(() => loadSettings(withCertificate(tls).file))).toContain(`a.yaml:4: targets.plant.${message}`)
  })
})
