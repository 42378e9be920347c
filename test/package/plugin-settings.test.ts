import fastify from 'fastify'
import { expect, onTestFinished, test } from 'vitest'
import { gangway } from '../../server/index.js'

async function mounted(options: object) {
  const warnings: object[] = []
  const log = { info() {}, error() {}, warn: (fields: object) => warnings.push(fields) }
  const app = fastify({ trustProxy: true })
  onTestFinished(() => app.close())
  app.get('/own', async () => 'own')
  await app.register(gangway, { prefix: '/plant', targets: { t: { address: '127.0.0.1:1' } }, log, ...options })
  // Injected, so that a caller from elsewhere needs no network.
  const status = async (url: string, remoteAddress: string, headers = {}) =>
    (await app.inject({ url, remoteAddress, headers })).statusCode
  return { status, warnings }
}

test.each([
  ['nothing', {}, 403],
  ['auth: none', { auth: 'none' }, 200],
  ['identify', { identify: () => ({ name: 'ada', role: 'any' }) }, 200],
])('a plugin that is given %s answers a caller beyond loopback as it should', async (_, options, expected) => {
  const { status } = await mounted(options)
  expect(await status('/plant/api/targets', '192.0.2.1')).toBe(expected)
  expect(await status('/plant/api/targets', '192.0.2.1', { 'x-forwarded-for': '127.0.0.1' })).toBe(expected)
  expect(await status('/plant/api/targets', '127.0.0.1', { 'x-forwarded-for': '192.0.2.1' })).toBe(expected)
  expect(await status('/plant/ws', '192.0.2.1')).toBe(expected === 403 ? 403 : 426)
  expect(await status('/own', '192.0.2.1')).toBe(200)
  for (const near of ['127.0.0.1', '::1', '::ffff:127.0.0.1'])
    expect(await status('/plant/api/targets', near)).toBe(200)
})

test.each([
  [{ listen: { port: 1, trustProxy: true, hosts: ['a.test'] } }, [{ keys: ['listen.port', 'listen.trustProxy'] }]],
  [{ middleware: [{ targets: ['t', 'plnat'] }, {}] }, [{ targets: ['plnat'] }]],
  [{ logSerializers: {} }, []],
])('the log names what has no effect in %j', async (options, expected) => {
  expect((await mounted(options)).warnings).toEqual(expected)
})
