import { beforeEach, describe, expect, test } from 'vitest'
import { allReady, startSteadySite } from '../cluster/site.js'
import { startGateway } from '../support/gateway.js'
import { startMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { failure, openRpc } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

/** Ignores a connection's first `deaf` ms, and any request within `rest` ms of its last answer on any connection. */
async function startSlowDevice({ deaf = 0, rest = 100, closes = false } = {}) {
  const ignored = []
  let answeredAt = Number.NEGATIVE_INFINITY
  const mock = await startMock((socket) => {
    const acceptedAt = performance.now()
    socket.setEncoding('utf8').on('data', (text) => {
      const now = performance.now()
      if (now - acceptedAt < deaf || now - answeredAt < rest) return void ignored.push(text)
      if (text.startsWith('HANG')) return
      answeredAt = now
      socket[closes && !text.startsWith('LOGIN') ? 'end' : 'write'](`re ${text}`)
    })
  })
  return Object.assign(mock, { ignored })
}

const texts = async (calls) => (await Promise.all(calls)).map(({ result, error }) => result?.text ?? error.message)
const login = [
  { send: 'LOGIN a', expect: '^re' },
  { send: 'LOGIN b', expect: '^re' },
]

describe('pace', () => {
  beforeEach(useVirtualTime)

  test('with settle, gives four callers four answers from a device that is deaf at first and needs rest', async () => {
    const device = await startSlowDevice({ deaf: 500, rest: 300 })
    const t = { address: device.address, preset: 'line', settle: '1s', pace: '300ms' }
    const { ws } = await startGateway({ targets: { t } })
    const clients = await Promise.all([0, 1, 2, 3].map(() => openRpc(ws)))
    expect(await texts(clients.map((client, n) => client.call('t', `Q${n}`)))).toEqual([
      're Q0',
      're Q1',
      're Q2',
      're Q3',
    ])
    expect([device.ignored, device.connections]).toEqual([[], 1])
  })

  test.for(['per-command', 'pooled', 'per-client', 'feed'])('holds over logins and clients: %s', async (connection) => {
    const device = await startSlowDevice({ rest: 60, closes: connection === 'per-command' })
    const t = { address: device.address, preset: 'line', connection, pace: '60ms', login, events: '^event' }
    const { ws } = await startGateway({ targets: { t } })
    const clients = [await openRpc(ws), await openRpc(ws)]
    const calls = ['A', 'B', 'C', 'D'].map((text, n) => clients[n % 2].call('t', text))
    expect(await texts(calls)).toEqual(['re A', 're B', 're C', 're D'])
    expect(device.ignored).toEqual([])
  })

  test('a call that gives up, waiting or sent, leaves the turn to the next', async () => {
    const device = await startSlowDevice()
    const { ws } = await startGateway({ targets: { t: { address: device.address, preset: 'line', pace: '100ms' } } })
    const client = await openRpc(ws)
    await client.call('t', 'A')
    expect(await client.call('t', 'B', { timeout: 1 })).toMatchObject(failure(4504, 'timeout', false))
    expect(await client.call('t', 'HANG', { timeout: 1000 })).toMatchObject(failure(4504, 'timeout', true))
    expect(await texts([client.call('t', 'C')])).toEqual(['re C'])
  })
})

describeWith(['redis-server'], 'pace in a cluster', () => {
  test('holds across instances', async () => {
    const device = await startSlowDevice()
    const site = await startSteadySite({ targets: { t: { address: device.address, preset: 'line', pace: '100ms' } } })
    const instances = [await site.join(), await site.join()]
    await allReady(instances)
    const asked = ['A', 'B', 'C', 'D', 'E', 'F']
    expect(await texts(asked.map((text, n) => instances[n % 2].rpc.call('t', text)))).toEqual(
      asked.map((text) => `re ${text}`),
    )
    expect([device.ignored, device.connections]).toEqual([[], 2])
  })
})
