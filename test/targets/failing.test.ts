// A listener that takes connections and serves no call is dialled less and less, and is shown as failing.
import { beforeEach, expect, test } from 'vitest'
import { metric } from '../policy/guarded.js'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { startLineMock, startMock } from '../support/mock.js'
import { openRpc } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

beforeEach(useVirtualTime)

async function start(mock, more) {
  const log = recordLog()
  const t = { address: mock.address, preset: 'line', ...more }
  const { url, ws } = await startGateway({ targets: { t } }, { log })
  const rpc = await openRpc(ws)
  const status = async () => {
    const { result } = await rpc.request('targets')
    return [(result.targets ?? result)[0].state, await metric(url, 'target_failing')]
  }
  return { rpc, status, log }
}

/** A listener that has `fault` until it is mended. */
async function startBroken(fault) {
  const state = { broken: true }
  const mock = await startMock((socket) => {
    if (state.broken) fault(socket)
    else socket.on('data', () => socket.write('ok\r\n'))
  })
  return Object.assign(state, { mock })
}

const shapes = [{}, { pipeline: 8 }, { connection: 'per-command' }, { connection: 'per-client' }]
const faults = {
  'closes at once': (socket) => socket.end(),
  'resets on the request': (socket) => socket.once('data', () => socket.resetAndDestroy()),
  'says that it is full, without a line end': (socket) => socket.end('too many users'),
}

test.for(Object.keys(faults).flatMap((fault) => shapes.map((shape) => [fault, shape])))(
  'a listener that %s is spared by %j',
  async ([fault, shape]) => {
    const listener = await startBroken(faults[fault])
    const { rpc, status, log } = await start(listener.mock, shape)
    const began = performance.now()
    const caller = async () => {
      while (performance.now() - began < 1000) expect(await rpc.call('t', 'GET')).toHaveProperty('error')
    }
    await Promise.all([caller(), caller(), caller(), caller()])
    // Four may be dialled together, and the longest pause is at least 125 ms.
    expect(listener.mock.connections).toBeLessThan(4 * (8 + (performance.now() - began) / 125))
    expect(await status()).toEqual(['failing', 1])
    expect(log.named('target is failing')).toHaveLength(1)
    listener.broken = false
    await expect.poll(() => rpc.call('t', 'GET')).toMatchObject({ result: { text: 'ok' } })
    expect(await status()).toEqual(['up', 0])
  },
)

test.for([...shapes, { replyTimeout: 200, timeout: '10s' }])(
  'a listener that never answers is failing with %j',
  async (shape) => {
    const listener = await startBroken((socket) => socket.resume())
    const { rpc, status } = await start(listener.mock, { timeout: 400, ...shape })
    expect((await rpc.call('t', 'GET')).error.data.reason).toBe('timeout')
    await expect.poll(status).toEqual(['failing', 1])
    listener.broken = false
    await expect.poll(() => rpc.call('t', 'GET')).toMatchObject({ result: { text: 'ok' } })
    expect(await status()).toEqual(['up', 0])
  },
)

test('typos between good calls do not make a listener failing', async () => {
  const mock = await startLineMock((line, socket) => (line === 'TYPO' ? void socket.end() : 'ok'))
  const { rpc, status } = await start(mock)
  for (let round = 0; round < 3; round++) {
    for (const line of ['GET', 'TYPO', 'TYPO']) await rpc.call('t', line)
    expect(await status()).toEqual(['up', 0])
  }
})
