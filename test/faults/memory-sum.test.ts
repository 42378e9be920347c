// Each peer here keeps to its own limits. Their sum is held to `limits.maxMemory`, and the largest holder gives way.
import { request } from 'node:http'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { ask, metric, rawCall, sendRaw } from '../policy/guarded.js'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { startLineMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { MiB, startCapped } from './capped.js'

const several = (length, make) => Promise.all(Array.from({ length }, (_, index) => make(index)))
const call = (params, id = 1) => ({ jsonrpc: '2.0', id, method: 'call', params })
const reasonOf = ({ error }) => error?.data.reason ?? 'ok'

const polled = { readOnly: true, args: [{ name: 'what' }] }
const commands = { LIST: polled, GET: polled }

describe('a heap of 256 MiB outlasts', { timeout: 120_000 }, () => {
  test('a thousand watches of a long list', async () => {
    const list = 'ab '.repeat(33_000)
    const mock = await startLineMock((line) => `${list}${line}`)
    const { url, ws, during } = await startCapped(mock, { commands })
    const { socket } = await openSocket(`${ws}/ws`)
    const heard = new Set()
    socket.removeAllListeners('message').on('message', (data) => {
      if (data.length > list.length) heard.add(/"subscription":"(\d+)"/.exec(data.subarray(0, 200))[1])
    })
    for (let id = 0; id < 1000; id++) {
      socket.send(JSON.stringify({ ...call({ target: 'bad', text: `LIST ${id}`, every: 5000 }, id), method: 'watch' }))
    }
    await during(vi.waitUntil(() => heard.size === 1000, 100_000))
    expect(await metric(url, 'memory_shortages_total')).toBeGreaterThan(0)
  })

  test.for([
    ['NULs', '\0'.repeat(8_000_000), /^(too_large|busy|ok)$/],
    ['letters', 'x'.repeat(8_000_000), /^(busy|dropped|ok)$/],
    ['bytes that are no UTF-8', Buffer.alloc(8_000_000, 0xff), /^(too_large|busy|dropped|ok)$/],
  ])('replies of 8 MB of %s to ten HTTP calls', async ([kind, reply, reasons]) => {
    const mock = await startLineMock((_, socket) => socket.write(reply, () => socket.write('\r\n')))
    const { url, during } = await startCapped(mock)
    const get = () =>
      ask(`${url}/api/targets/bad/call`, { body: { text: 'GET' } }).then(
        ({ json }) => reasonOf(json),
        () => 'dropped',
      )
    const outcomes = await during(several(10, get))
    for (const reason of outcomes) expect(reason).toMatch(reasons)
    if (kind === 'letters') expect(outcomes).toContain('ok')
  })

  test('forty HTTP clients that do not read their replies of 8 MB', async () => {
    const reply = Buffer.from(`${'x'.repeat(8_000_000)}\r\n`)
    const { url, during } = await startCapped(await startLineMock((_, socket) => socket.write(reply)))
    const leave = () => {
      const headers = { 'content-type': 'application/json' }
      const asking = request(`${url}/api/targets/bad/call`, { method: 'POST', headers, agent: false })
      onTestFinished(() => void asking.destroy())
      return new Promise((resolve) => asking.end('{"text":"GET"}').on('response', resolve).on('error', resolve))
    }
    await during(several(40, leave))
    expect(await metric(url, 'memory_bytes')).toBeLessThan(1.1 * (await metric(url, 'max_memory_bytes')))
  })

  test('six clients that each batch a hundred replies of 1 MB', async () => {
    const reply = Buffer.from(`${'x'.repeat(1_000_000)}\r\n`)
    const { ws, during } = await startCapped(await startLineMock((_, socket) => socket.write(reply)))
    const batch = JSON.stringify(Array.from({ length: 100 }, (_, id) => call({ target: 'bad', text: 'GET' }, id)))
    const client = async () => {
      const { socket, closed } = await openSocket(`${ws}/ws`)
      socket.send(batch)
      const answered = new Promise((resolve) => socket.once('message', (data) => resolve(JSON.parse(data))))
      return Promise.race([closed.then(({ code }) => [code]), answered.then((all) => all.map(reasonOf))])
    }
    for (const outcome of new Set((await during(several(6, client))).flat())) {
      expect(['ok', 'busy', 4408, 4503]).toContain(outcome)
    }
  })
})

describe('the largest holder gives way', () => {
  /** `GET n` is answered with n bytes, `START n` with as many and no end, and `HANG` not at all. */
  async function start(more, limits) {
    const mock = await startLineMock((line, socket) => {
      const [command, size] = line.split(' ')
      if (command === 'START') socket.write('x'.repeat(Number(size)))
      return command === 'GET' ? 'x'.repeat(Number(size)) : undefined
    })
    const log = recordLog()
    const targets = { plant: { address: mock.address, preset: 'line', maxFrame: '32MiB', ...more } }
    const settings = { targets, limits: { maxMemory: '8MiB', drain: 0, ...limits } }
    const gateway = await startGateway(settings, { log })
    const other = await openRpc(gateway.ws)
    const holds = (least) => expect.poll(() => metric(gateway.url, 'memory_bytes')).toBeGreaterThanOrEqual(least)
    /** Another's call is served, the shortage was seen, and the account is empty again. */
    const recovers = async () => {
      expect(reasonOf(await other.call('plant', 'GET 1000'))).toBe('ok')
      expect(log.named('limits.maxMemory').length).toBeGreaterThan(0)
      expect(await metric(gateway.url, 'memory_shortages_total')).toBeGreaterThan(0)
      await expect.poll(() => metric(gateway.url, 'memory_bytes')).toBeLessThan(MiB)
    }
    return { ...gateway, mock, other, holds, recovers, rpc: await openRpc(gateway.ws) }
  }

  test('a reply whose JSON takes half the limit is too large, and can be streamed', async () => {
    const { rpc, url, recovers } = await start({ separator: 'none' })
    const body = { text: `GET ${5 * MiB}` }
    const post = (headers) => ask(`${url}/api/targets/plant/call`, { body, headers })
    expect(await rpc.call('plant', body.text)).toMatchObject(failure(4413, 'too_large', true))
    expect((await post()).json).toMatchObject(failure(4413, 'too_large', true))
    expect((await post({ accept: 'application/octet-stream' })).text).toHaveLength(5 * MiB)
    await recovers()
  })

  test('a reply that fits in half the limit is served', async () => {
    const { rpc } = await start({ separator: 'none' })
    expect((await rpc.call('plant', `GET ${3.5 * MiB}`)).result?.text).toHaveLength(3.5 * MiB)
  })

  test('an HTTP answer that its client has yet to take counts by its bytes, not its characters', async () => {
    const mock = await startLineMock(() => 'あ'.repeat(4 * MiB))
    const plant = { address: mock.address, preset: 'line', separator: 'none', maxFrame: '32MiB' }
    const { url, port } = await startGateway({ targets: { plant }, limits: { drain: 0 } })
    sendRaw(port, rawCall('GET')).socket.pause()
    await expect.poll(() => metric(url, 'calls_total')).toBe(1)
    expect(await metric(url, 'memory_bytes')).toBeGreaterThanOrEqual(12 * MiB)
  })

  test('a reply that has come is dropped, and its caller told that the command ran', async () => {
    const { rpc, ws, mock, holds, recovers } = await start()
    const smaller = await openRpc(ws)
    const answered = several(5, () => smaller.call('plant', `START ${MiB}`))
    await holds(5 * MiB)
    // With its one field it takes twice as much.
    const response = await rpc.call('plant', `GET ${1.75 * MiB}`)
    expect(response).toMatchObject(failure(4503, 'busy', true))
    expect(response.error.message).toContain('has dropped the reply')
    await holds(5 * MiB)
    expect(mock.sockets.size).toBe(6)
    for (const socket of mock.sockets) socket.destroy()
    await answered
    await recovers()
  })

  test.for(['grows', 'is in the way of a smaller one'])('a reply that is still arriving and %s', async (how) => {
    const { rpc, other, holds, recovers } = await start()
    const large = rpc.call('plant', `START ${(how === 'grows' ? 20 : 7.5) * MiB}`)
    if (how !== 'grows') {
      await holds(7.5 * MiB)
      expect(reasonOf(await other.call('plant', `GET ${MiB}`))).toBe('ok')
    }
    expect(await large).toMatchObject(failure(4503, 'busy', true))
    expect((await large).error.message).toContain('limits.maxMemory')
    await recovers()
  })

  test('a body that is still arriving', async () => {
    const { port, other, holds, recovers } = await start({}, { maxMessage: '16MiB' })
    const upload = sendRaw(port, rawCall('x'.repeat(7.5 * MiB)).slice(0, -10))
    await holds(7.4 * MiB)
    expect(reasonOf(await other.call('plant', `GET ${MiB}`))).toBe('ok')
    await expect.poll(() => upload.text).toMatch(/^HTTP\/1.1 503.*"busy".*"sent":false/s)
    await recovers()
  })

  test('HTTP calls whose bodies wait for a connection', async () => {
    const { url, other, mock, holds } = await start({ maxConnections: 1 })
    other.call('plant', 'HANG')
    await expect.poll(() => mock.received).toHaveLength(1)
    const post = (size) => ask(`${url}/api/targets/plant/call`, { body: { text: `GET 1 ${'x'.repeat(size)}` } })
    const waiting = []
    for (const size of [1_000_000, ...Array(8).fill(900_000)]) {
      waiting.push(post(size))
      await holds(900_000 * waiting.length)
    }
    waiting.push(post(900_000))
    expect((await waiting.shift()).json).toMatchObject(failure(4503, 'busy', false))
    for (const socket of mock.sockets) socket.write('over\r\n')
    // Room is made for more than the one body.
    const reasons = (await Promise.all(waiting)).map(({ json }) => reasonOf(json))
    expect(reasons.sort().join()).toMatch(/^(busy|ok)(,ok){8}$/)
  })

  test.for(['ws', 'ws/plant'])('a client of /%s whose messages wait', async (path) => {
    const { ws, other, recovers } = await start(
      { maxConnections: 1, pipeline: 32, replyTimeout: '1s' },
      { maxBytesInFlight: '64MiB' },
    )
    const { socket, closed } = await openSocket(`${ws}/${path}`)
    const text = `HANG ${'x'.repeat(1_000_000)}`
    for (let id = 0; id < 20; id++)
      socket.send(path === 'ws' ? JSON.stringify(call({ target: 'plant', text }, id)) : text)
    expect(await closed).toMatchObject({ code: 4503, reason: expect.stringContaining('busy') })
    // Those that had left hold the connection until their replyTimeout.
    await expect.poll(() => other.call('plant', 'GET 1')).toHaveProperty('result')
    await recovers()
  })

  test('a subscriber that does not read', async () => {
    const { rpc, other, mock, url } = await start({ connection: 'feed' }, { maxBacklog: '64MiB' })
    for (const client of [rpc, other]) await client.request('subscribe', { target: 'plant' })
    rpc.socket.pause()
    await expect.poll(() => mock.sockets.size).toBe(1)
    for (let count = 1; count <= 100; count++) {
      for (const socket of mock.sockets) socket.write(`${'x'.repeat(MiB / 8)}\r\n`)
      await expect.poll(() => other.events().length, { interval: 1 }).toBe(count)
    }
    expect(await metric(url, 'memory_bytes')).toBeLessThan(8 * MiB)
    rpc.socket.resume()
    expect(await rpc.closed).toMatchObject({ code: 4408, reason: expect.stringContaining('too_slow') })
  })

  test('kept values, for which a newcomer gets the next poll', async () => {
    const { rpc, other, url } = await start({ commands })
    const watch = (client, index) =>
      client.request('watch', { target: 'plant', text: `GET ${MiB / 2 + index}`, every: 3_600_000 })
    for (let index = 0; index < 30; index++) {
      await watch(rpc, index)
      await expect.poll(() => rpc.events()[index]?.text.length).toBe(MiB / 2 + index)
    }
    expect(await metric(url, 'memory_bytes')).toBeLessThan(8 * MiB)
    await watch(other, 0)
    await expect.poll(() => other.events()[0]?.text.length).toBe(MiB / 2)
    expect(other.events()[0].age).toBeUndefined()
  })

  test('kept events, for which a newcomer gets a gap', async () => {
    const { rpc, other, mock, url, ws } = await start({ events: '^!', separator: 'none' }, { maxMemory: '1MiB' })
    await rpc.request('subscribe', { target: 'plant' })
    await expect.poll(() => mock.sockets.size).toBe(1)
    for (let count = 1; count <= 18; count++) {
      for (const socket of mock.sockets) socket.write(`!${'x'.repeat(50_000)}\r\n`)
      await expect.poll(() => rpc.events().length, { interval: 1 }).toBe(count)
    }
    expect(reasonOf(await other.call('plant', 'GET 200000'))).toBe('ok')
    expect(await metric(url, 'memory_shortages_total')).toBeGreaterThan(0)
    const newcomer = await openRpc(ws)
    await newcomer.request('subscribe', { target: 'plant', after: rpc.events()[0].cursor })
    await expect.poll(() => newcomer.notifications[0]?.method).toBe('gap')
  })
})
