import { expect, test } from 'vitest'
import { forTerminal } from '../../server/log.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { failure, openRpc } from '../support/rpc.js'

async function start() {
  const mock = await startLineMock((line) => (line === 'slow' ? undefined : 'ok'))
  const commands = { get: { readOnly: true }, slow: {} }
  const { url, ws } = await startGateway({ targets: { t: { address: mock.address, preset: 'line', commands } } })
  return { mock, url, rpc: await openRpc(ws) }
}

test('metrics count calls, times, connections, clients and bytes, under no label that a caller made up', async () => {
  const { url, rpc } = await start()
  for (const [target, text] of [
    ['t', 'get'],
    ['t', 'get'],
    ['t', 'invented'],
    ['invented', 'get'],
  ])
    await rpc.call(target, text)
  await fetch(`${url}/metrics`)
  const response = await fetch(`${url}/metrics`)
  const text = await response.text()
  expect(response.headers.get('content-type')).toContain('version=0.0.4')
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'gangway_calls_total{target="t",outcome="ok"} 2',
      'gangway_calls_total{target="t",outcome="invalid_command"} 1',
      'gangway_calls_total{target="",outcome="unknown_target"} 1',
      '# TYPE gangway_call_duration_seconds histogram',
      'gangway_call_duration_seconds_bucket{target="t",le="+Inf"} 2',
      'gangway_queue_wait_seconds_count{target="t"} 2',
      'gangway_connections{target="t"} 1',
      'gangway_clients{route="rpc"} 1',
      'gangway_listener_bytes_total{target="t",direction="sent"} 10',
      'gangway_listener_bytes_total{target="t",direction="received"} 8',
    ]),
  )
  expect(text).toMatch(/^process_resident_memory_bytes \d+/m)
  expect(text).not.toContain('invented')
})

test('a paused target finishes its calls and refuses new ones, and its watches go on after it resumes', async () => {
  const { mock, url, rpc } = await start()
  const underWay = rpc.call('t', 'slow')
  await expect.poll(() => mock.received).toEqual(['slow'])
  expect(await (await fetch(`${url}/api/targets/t/pause`, { method: 'POST' })).json()).toEqual({
    target: 't',
    paused: true,
  })
  expect(await rpc.call('t', 'get')).toMatchObject(failure(4503, 'paused', false))
  expect((await rpc.request('targets')).result[0].state).toBe('paused')
  await rpc.request('watch', { target: 't', text: 'get', every: 100 })
  await expect.poll(() => rpc.events()[0]).toMatchObject(failure(4503, 'paused', false))
  for (const socket of mock.sockets) socket.write('late\r\n')
  expect([(await underWay).result.text, mock.received]).toEqual(['late', ['slow']])
  await fetch(`${url}/api/targets/t/resume`, { method: 'POST' })
  await expect.poll(() => rpc.events().at(-1).text).toBe('ok')
  expect((await fetch(`${url}/api/targets/nowhere/pause`, { method: 'POST' })).status).toBe(404)
  expect((await fetch(`${url}/readyz`)).status).toBe(200)
})

test('a subscription opens no session on a paused target', async () => {
  const mock = await startLineMock()
  const { url, ws } = await startGateway({
    targets: { t: { address: mock.address, preset: 'line', connection: 'per-client' } },
  })
  await fetch(`${url}/api/targets/t/pause`, { method: 'POST' })
  const rpc = await openRpc(ws)
  expect(await rpc.request('subscribe', { target: 't' })).toMatchObject(failure(4503, 'paused', false))
  expect(mock.connections).toBe(0)
})

test('a log line is plain on a terminal', () => {
  const line = JSON.stringify({
    level: 'warn',
    time: new Date(2030, 0, 1, 12).toISOString(),
    target: 'a\nb',
    msg: 'target is down',
  })
  expect(forTerminal(line)).toBe('12:00:00 WARN  target is down target="a\\nb"\n')
})
