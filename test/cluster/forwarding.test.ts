import { expect, test } from 'vitest'
import { describeWith } from '../support/programs.js'
import { failure } from '../support/rpc.js'
import { expectPromisesKept, LEASE, LONG_LEASE, startCounter, startLoad, startSite, three } from './site.js'

async function startFeed(more: object = {}, lease = LONG_LEASE) {
  const listener = await startCounter()
  const plant = { ...listener.target, connection: 'feed', events: '^!', ...more }
  return { ...(await startSite({ targets: { plant } }, { lease })), listener, plant }
}

describeWith(['redis-server'], 'calls to a feed', () => {
  test('all instances use one connection, also without a subscriber', async () => {
    const { join, listener } = await startFeed()
    const loads = (await three(join)).map(({ rpc }) => startLoad(rpc, ['plant']))
    await Promise.all(loads.map((load) => load.progresses(50)))
    await Promise.all(loads.map((load) => load.stop()))
    expect(listener.mock.connections).toBe(1)
    expect(loads.flatMap(({ failed }) => failed)).toEqual([])
    expectPromisesKept(loads, listener.mock.received)
  })

  test("a forwarded call keeps its order, its command's own framing, its wire view and its stream", async () => {
    const commands = { ASK: { args: [{ name: 'what' }] }, HANG: { reply: 'none' } }
    const { join, listener } = await startFeed({ commands })
    const [a, b] = await three(join)
    await a.rpc.call('plant', 'ASK 0')
    const texts = ['ASK 1', 'HANG', 'ASK 2']
    const [one, none, two] = await Promise.all(texts.map((text) => b.rpc.call('plant', text, { wire: true })))
    expect(listener.mock.received).toEqual(['ASK 0', ...texts])
    expect([one.result.text, none.result.text, two.result.fields]).toEqual(['re ASK 1', '', ['re', 'ASK', '2']])
    expect(atob(one.result.wire.sent)).toBe('ASK 1\r\n')
    const headers = { 'content-type': 'application/json', accept: 'application/octet-stream' }
    const response = await fetch(`${b.url}/api/targets/plant/call`, {
      method: 'POST',
      headers,
      body: '{"text":"ASK 3"}',
    })
    expect(await response.text()).toBe('re ASK 3')
  })

  test('a cancelled call is taken out of the queue at the owner', async () => {
    const { join, listener } = await startFeed()
    const [a, b] = await three(join)
    const queued = async () => (await a.rpc.request('targets')).result[0].load.queued
    a.rpc.call('plant', 'HANG')
    await expect.poll(() => listener.mock.received).toEqual(['HANG'])
    const call = b.rpc.request('call', { target: 'plant', text: 'never' }, 'mine')
    await expect.poll(queued).toBe(1)
    await b.rpc.request('cancel', { id: 'mine' })
    expect(await call).toMatchObject(failure(4499, 'cancelled', true))
    await expect.poll(queued).toBe(0)
    listener.push('at last')
    await b.rpc.call('plant', 'next')
    expect(listener.mock.received).toEqual(['HANG', 'next'])
  })

  test('when the owner dies, a call that it had is not repeated, and the next waits for the new owner', async () => {
    const { join, spawn, listener } = await startFeed({}, LEASE)
    const [a, b] = [await spawn(), await join()]
    await a.rpc.call('plant', 'first')
    const lost = b.rpc.call('plant', 'HANG')
    await expect.poll(() => listener.mock.received).toContain('HANG')
    a.child.kill('SIGKILL')
    expect(await lost).toMatchObject(failure(4502, 'no_reply', true))
    expect((await b.rpc.call('plant', 'next')).result.text).toBe('re next')
    expect(listener.mock.received).toEqual(['first', 'HANG', 'next'])
  })

  test('an owner that shuts down answers the calls that it has, and the rest wait for the next', async () => {
    const { join, listener } = await startFeed()
    const [a, b] = await three(join)
    await a.rpc.call('plant', 'first')
    const taken = b.rpc.call('plant', 'HANG')
    await expect.poll(() => listener.mock.received).toContain('HANG')
    const closed = a.gateway.close()
    await a.rpc.closed
    const later = ['1', '2'].map((text) => b.rpc.call('plant', text))
    await b.rpc.request('ping')
    listener.push('at last')
    const responses = await Promise.all([taken, ...later])
    expect(responses.map(({ result, error }) => result?.text ?? error)).toEqual(['at last', 're 1', 're 2'])
    await closed
  })

  test('a call whose answer is lost does not wait for its timeout', async () => {
    const { join, listener, inspector } = await startFeed({}, LEASE)
    const [a, b] = await three(join)
    await a.rpc.call('plant', 'first')
    const lost = b.rpc.call('plant', 'HANG')
    await expect.poll(() => listener.mock.received).toContain('HANG')
    await inspector.acl('SETUSER', 'default', '-publish')
    listener.push('into the void')
    await expect.poll(async () => (await inspector.acl('LOG')).length).toBeGreaterThan(0)
    await a.rpc.call('plant', 'behind it')
    await inspector.acl('SETUSER', 'default', '+publish')
    expect(await lost).toMatchObject(failure(4502, 'no_reply', true))
  })

  test('owners come and go under load', async () => {
    const { join, listener } = await startFeed({ maxConnections: 1 })
    const instances = await three(join)
    await instances[0].rpc.call('plant', 'first')
    const loads = instances.map(({ rpc }) => startLoad(rpc, ['plant']))
    for (const [index, { gateway }] of instances.entries()) {
      await Promise.all(loads.slice(index).map((load) => load.progresses()))
      await gateway.close()
    }
    expect(listener.most).toBe(1)
    expectPromisesKept(loads, listener.mock.received)
  })

  test('nothing is sent through an owner with another syntax, or without Redis', async () => {
    const { join, redis, listener, plant } = await startFeed()
    const [a, b] = await Promise.all([join(), join({ targets: { plant: { ...plant, separator: ';' } } })])
    await a.rpc.call('plant', 'first')
    expect(await b.rpc.call('plant', 'x')).toMatchObject(failure(4503, 'busy', false))
    await redis.stop()
    await expect
      .poll(async () => (await b.rpc.call('plant', 'x')).error)
      .toMatchObject({
        message: expect.stringContaining('Redis cannot be reached'),
        data: { reason: 'busy', sent: false },
      })
    expect(listener.mock.received).toEqual(['first'])
  })
})
