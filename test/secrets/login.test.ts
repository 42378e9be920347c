// A login's password, when the listener repeats it in a value.
import { expect, onTestFinished, test } from 'vitest'
import { loadSettings } from '../../server/config/load.js'
import { buildGateway } from '../../server/gateway.js'
import { described } from '../described/device.js'
import { tempFile } from '../support/cli.js'
import { startLineMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'

const commands = {
  text: { send: 'TEXT' },
  number: { send: 'NUMBER', receive: 'V {number:d}' },
  bytes: { send: 'BYTES', encoding: 'binary', receive: '{data:bytes}' },
  json: { send: 'JSON', receive: { json: { document: 'a' } } },
}

async function repeating(secret, send, environment = {}) {
  const { address } = await startLineMock((line) => (line === 'JSON' ? `{"a":{"a":${secret}}}` : `V ${secret}`))
  const targets = { t: { address, preset: 'line', login: [{ send, expect: 'V' }], commands } }
  const file = tempFile('gangway.json', { logLevel: 'silent', listen: { port: 0 }, targets })
  const gateway = await buildGateway(loadSettings(file, {}, environment).settings)
  onTestFinished(() => gateway.close())
  const rpc = await openRpc((await gateway.listen()).replace('http', 'ws').slice(0, -1))
  return { rpc, call: async (command) => (await rpc.request('call', { target: 't', command })).result }
}

const variable = (inside) => `\${${inside}}`

test.for([
  [`LOGIN bob ${variable('DEV_PASSWORD')}`, { DEV_PASSWORD: '246813' }],
  [`LOGIN bob ${variable('DEV_PASSWORD:-246813')}`, {}],
  ['password 246813 level 15', {}],
  ['AUTH 246813 0', {}],
])('the password of %s is in no value, and the types say so', async ([send, environment]) => {
  const { call, rpc } = await repeating('246813', send, environment)
  expect((await call('text')).text).toBe('V ***')
  expect((await call('number')).values).toEqual({ number: null })
  expect((await call('bytes')).values).toEqual({ data: null })
  expect((await call('json')).values).toEqual({ document: { a: '***' } })
  const [, number, bytes] = (await rpc.request('targets')).result[0].commands
  expect([number, bytes].map(({ gives }) => gives.values[0].nullable)).toEqual([true, true])
})

test('a password that is not ASCII is in no bytes', async () => {
  const { call } = await repeating('Grüße-77x', 'AUTH Grüße-77x')
  expect((await call('bytes')).values).toEqual({ data: null })
})

test('a password is masked where XML escapes it', async () => {
  const { call } = await repeating('Salt&amp;Pepper9', 'PASS Salt&Pepper9')
  expect((await call('text')).text).toBe('V ***')
})

test.for(['FILTER LOW PASS 1000', `AUTH ${variable('PASSWORD')} 1000`, `RANGE ${variable('RANGE')}`])(
  '%s spoils no reading',
  async (send) => {
    const { call } = await repeating('1000', send, { RANGE: '1000', PASSWORD: 'sesame' })
    expect(await call('number')).toMatchObject({ text: 'V 1000', values: { number: 1000 } })
  },
)

test("another caller's secret is in no bytes", async () => {
  const keys = { values: { pin: { secret: true } }, commands: { ...commands, auth: { send: 'AUTH {pin}' } } }
  const { call } = await described(keys, () => 'sesame')
  await call('auth', { pin: 'sesame' })
  expect((await call('bytes')).result).toMatchObject({ masked: true, values: { data: null } })
})

test('a secret default stays masked although a secret choice has the same spelling', async () => {
  const values = { word: { secret: true, default: 'sesame' }, code: { secret: true, choices: { master: 'sesame' } } }
  const { call } = await described(
    { values, commands: { ...commands, say: { send: 'SAY {word} {code}' } } },
    () => 'V sesame',
  )
  expect((await call('text')).result.text).toBe('V ***')
})
