import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'

async function busy(drain: number) {
  const mock = await startLineMock(() => undefined)
  const started = await startGateway({
    targets: { t: { address: mock.address, preset: 'line', raw: true } },
    limits: { drain },
  })
  const rpc = await openRpc(started.ws)
  const plain = await openSocket(`${started.ws}/ws/t`)
  const answer = rpc.call('t', 'rpc')
  plain.socket.send('plain')
  const headers = { 'content-type': 'application/json' }
  const http = fetch(`${started.url}/api/targets/t/call`, { method: 'POST', headers, body: '{"text":"http"}' })
  await expect.poll(() => mock.received).toHaveLength(3)
  return { ...started, mock, rpc, plain, answer, http }
}

test('a drain refuses newcomers, delivers the replies under way, and closes with 1001', async () => {
  const { gateway, url, ws, mock, rpc, plain, answer, http } = await busy(20_000)
  const [idle, raw] = [await openRpc(ws), await openSocket(`${ws}/raw/t`)]
  await expect.poll(() => mock.sockets.size).toBe(4)
  const closing = gateway.close()
  expect([(await idle.closed).code, (await raw.closed).code]).toEqual([1001, 1001])
  expect((await (await openSocket(`${ws}/ws`)).closed).code).toBe(4503)
  expect([(await fetch(`${url}/readyz`)).status, (await fetch(`${url}/healthz`)).status]).toEqual([503, 200])
  expect(await rpc.call('t', 'new')).toMatchObject(failure(4503, 'shutting_down', false))
  expect(rpc.notifications).toMatchObject([{ method: 'closing' }])
  for (const socket of mock.sockets) socket.write('done\r\n')
  expect([(await answer).result.text, (await (await http).json()).text]).toEqual(['done', 'done'])
  expect([(await rpc.closed).code, (await plain.closed).code, plain.messages]).toEqual([1001, 1001, ['done']])
  await closing
  await expect.poll(() => mock.sockets.size).toBe(0)
})

test('a call that outlasts the drain is told so, and a client that never closes is cut off', async () => {
  const { gateway, ws, rpc, plain, answer, http } = await busy(2000)
  const deaf = await openSocket(`${ws}/ws`)
  deaf.socket.pause()
  await gateway.close()
  expect(await answer).toMatchObject(failure(4503, 'shutting_down', true))
  expect(await (await http).json()).toMatchObject(failure(4503, 'shutting_down', true))
  expect((await rpc.closed).code).toBe(1001)
  expect(await plain.closed).toMatchObject({ code: 1001, reason: expect.stringContaining('(sent)') })
})
