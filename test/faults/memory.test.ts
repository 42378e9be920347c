// A gateway process with a heap of 256 MiB outlasts peers that would fill it, and serves another client meanwhile.
import { expect, test, vi } from 'vitest'
import { metric } from '../policy/guarded.js'
import { flood, startLineMock, startMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { settled } from '../support/settled.js'
import { MiB, startCapped } from './capped.js'

// Each test starts a process, and keeps it busy for seconds.
vi.setConfig({ testTimeout: 120_000 })

const request = (params, id = 1) => JSON.stringify({ jsonrpc: '2.0', id, method: 'call', params })
const maxFields = 10_000_000
const large = request({ target: 'bad', text: 'x'.repeat(1_000_000) })

/** Sends until the gateway stops reading, or `count` have gone. Resolves with how many the system has taken. */
function pour(socket, message, count) {
  let taken = 0
  const more = () => {
    const burst = Math.min(count - taken, Math.ceil(65_536 / message.length))
    for (let left = burst; left > 1; left--) socket.send(message)
    if (burst === 0) return
    socket.send(message, (error) => {
      if (error) return
      taken += burst
      setImmediate(more)
    })
  }
  more()
  return settled(() => taken)
}

test.for([
  ['letters', 'x'.repeat(MiB)],
  ['short fields', 'ab '.repeat(MiB / 2)],
  ['separators', ' '.repeat(MiB)],
])('a client that never reads its replies of %s', async ([, reply]) => {
  const { url, ws, during } = await startCapped(await startLineMock(() => reply), { maxFields })
  const { socket, closed } = await openSocket(`${ws}/ws`)
  socket.pause()
  for (let id = 0; id < 1000; id++) socket.send(request({ target: 'bad', text: 'GET' }, id))
  await during(vi.waitUntil(() => metric(url, 'calls_total{target="bad",outcome="cancelled'), 100_000))
  socket.resume()
  expect((await closed).code).toBe(4408)
})

test.for([
  ['short fields', 'ab '.repeat(2.5 * MiB)],
  // Eight million fields: 64 MiB as a list, and 24 MiB as JSON. Each reply is split before it is refused, and V8
  // returns the pages of dead lists in the background. The growth was measured at 300, and five lists alone take 320.
  ['separators', ' '.repeat(8 * MiB), 512],
])('replies of 8 MB of %s that maxFields lets pass are too large for the heap', async ([, reply, mostGrowth]) => {
  const { ws, during } = await startCapped(await startLineMock(() => reply), { maxFields }, mostGrowth)
  const client = await openRpc(ws)
  const responses = await during(Promise.all(Array.from({ length: 5 }, () => client.call('bad', 'GET'))))
  expect(responses).toMatchObject(Array(5).fill(failure(4413, 'too_large', true)))
})

test.for([
  ['ws/bad', { connection: 'per-client' }],
  ['raw/bad', { raw: true }],
])('a client that never reads a flood on /%s holds the listener back', async ([path, target]) => {
  let progress = { bytes: 0 }
  const mock = await startMock((socket) => {
    progress = flood(socket, `${'x'.repeat(1000)}\r\n`.repeat(64))
  })
  const { ws, during } = await startCapped(mock, target)
  const { socket } = await openSocket(`${ws}/${path}`)
  socket.pause()
  expect(await during(settled(() => progress.bytes))).toBeLessThan(64 * MiB)
})

test.for([
  ['small calls to a silent listener', request({ target: 'bad', text: 'GET' }), 2_000_000],
  ['large calls to a silent listener', large, 1000],
  ['batches', `[${Array(1000).fill(request({ target: 'bad', text: 'GET' }))}]`, 2000],
  ['large calls among small notifications', `[${large},${Array(999).fill('{"jsonrpc":"2.0","method":"ping"}')}]`, 1000],
  ['refused calls, and never reads', request({ target: 'none', text: 'GET' }), 2_000_000],
])('a client that floods %s is no longer read', async ([, message, count]) => {
  const { ws, during } = await startCapped(await startLineMock(() => {}))
  const { socket } = await openSocket(`${ws}/ws`)
  socket.pause()
  expect(await during(pour(socket, message, count))).toBeLessThan(count / 2)
})

test.for([
  ['wrong arguments', request({ target: 'bad', command: 'GET', args: Array(340_000).fill([]) })],
  ['empty objects', `[${Array(340_000).fill('{}')}]`],
  ['unknown keys', request(Object.fromEntries(Array.from({ length: 80_000 }, (_, index) => [`k${index}`, 1])))],
])('a client that floods megabytes of %s is refused each time', async ([, message]) => {
  const { ws, during } = await startCapped(await startLineMock())
  const client = await openRpc(ws)
  for (let count = 0; count < 10; count++) client.socket.send(message)
  await during(client.request('ping', undefined, 'last'))
  expect(client.messages.filter((text) => text.includes('"error"'))).toHaveLength(10)
})

test.for([
  ['line', 'x'],
  [{ type: 'lines', until: '^END' }, 'xxxxxxx\n'],
  ['close', 'x'],
])('a listener that never ends its frame of %j', async ([reply, filler]) => {
  const mock = await startMock((socket) => socket.once('data', () => flood(socket, filler.repeat(65_536))))
  const { ws, during } = await startCapped(mock, { reply, connection: 'per-command', maxFields })
  const client = await openRpc(ws)
  const responses = await during(Promise.all(Array.from({ length: 20 }, () => client.call('bad', 'GET'))))
  expect(responses).toMatchObject(Array(20).fill(failure(4502, 'bad_reply', true)))
})

test('a client that floods large subscriptions and watches leaves nothing of them behind', async () => {
  const commands = { GET: { readOnly: true, args: [{ name: 'what' }] } }
  const { ws, during } = await startCapped(await startLineMock(), { events: '^!', commands })
  const client = await openRpc(ws)
  const long = 'x'.repeat(1_000_000)
  const subscribe = async () => {
    for (let count = 0; count < 300; count++) {
      expect(await client.request('subscribe', { target: 'bad' }, long)).toHaveProperty('result')
      client.messages.length = 0
    }
  }
  await during(subscribe())
  const watch = await client.request('watch', { target: 'bad', command: 'GET', args: [long], every: 1000 })
  expect(watch).toMatchObject(failure(4413, 'too_large', false))
})
