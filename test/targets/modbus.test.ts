// Callers choose their transaction ids alone, so the gateway's own stand in for them.
import { beforeEach, expect, test } from 'vitest'
import { ask, metric } from '../policy/guarded.js'
import { startGateway } from '../support/gateway.js'
import { startMock } from '../support/mock.js'
import { startModbusTcp } from '../support/modbus.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

beforeEach(useVirtualTime)

const read = (register, id = 1) => Buffer.from([id >> 8, id, 0, 0, 0, 6, 1, 3, 0, register, 0, 1])
/** Each register holds its own number. */
const answerTo = (request) => Buffer.from([request[0], request[1], 0, 0, 0, 5, 1, 3, 2, 0, request[9]])
const call = (rpc, request, more) => rpc.request('call', { target: 'plc', base64: request.toString('base64'), ...more })

async function start(answer, more) {
  const mock = await startMock((socket) =>
    socket.on('data', (bytes) => {
      for (let at = 0; at < bytes.length; at += 12) answer(answerTo(bytes.subarray(at)), socket)
    }),
  )
  const plc = { address: mock.address, preset: 'modbus', maxConnections: 1, ...more }
  const gateway = await startGateway({ targets: { plc } })
  return { ...gateway, mock, rpc: await openRpc(gateway.ws) }
}

async function expectOwnRegisters(ws) {
  const client = async (first) => {
    const rpc = await openRpc(ws)
    for (let register = first; register < first + 10; register++) {
      const base64 = answerTo(read(register)).toString('base64')
      expect(await call(rpc, read(register))).toMatchObject({ result: { base64 } })
    }
  }
  await Promise.all([0, 10, 20, 30].map(client))
}

test.for([{}, { pipeline: 8 }, { maxConnections: 3 }])(
  'with %j a repeated answer reaches nobody, and costs no connection',
  async (more) => {
    const { ws, url, mock } = await start((answer, socket) => {
      setTimeout(() => socket.write(answer), 3)
      if (answer[10] % 5 === 0) setTimeout(() => socket.write(answer), 20)
    }, more)
    await expectOwnRegisters(ws)
    await expect.poll(() => metric(url, 'stray_frames_total')).toBe(8)
    expect(mock.connections).toBeLessThanOrEqual(more.maxConnections ?? 1)
  },
)

test('answers may come in any order', async () => {
  const { ws } = await start((answer, socket) => setTimeout(() => socket.write(answer), 40 - answer[10]), {
    pipeline: 8,
  })
  await expectOwnRegisters(ws)
})

test('an answer that never comes fails its own call, while others are answered', async () => {
  const more = { pipeline: 8, replyTimeout: '1s' }
  const { ws, rpc, mock } = await start((answer, socket) => answer[10] !== 99 && socket.write(answer), more)
  await call(rpc, read(1))
  const lost = call(rpc, read(99))
  await expectOwnRegisters(ws)
  expect(await lost).toMatchObject(failure(4504, 'timeout', true))
  await expectOwnRegisters(ws)
  expect(mock.connections).toBe(1)
})

test.for([
  ['a byte before it', (answer) => Buffer.concat([Buffer.of(0xff), answer])],
  ['its first byte missing', (answer) => answer.subarray(1)],
  ['another protocol id', (answer) => answer.fill(1, 3, 4)],
  ['no length', (answer) => answer.fill(0, 4, 6)],
  ['another function', (answer) => answer.fill(4, 7, 8)],
  ['text in its place', () => 'HTTP/1.1 400 Bad Request\r\n'],
])('an answer with %s is a bad reply, and the next call is served', async ([, spoil]) => {
  const { rpc } = await start((answer, socket) => socket.write(answer[10] === 7 ? spoil(answer) : answer))
  expect(await call(rpc, read(7))).toMatchObject(failure(4502, 'bad_reply', true))
  expect(await call(rpc, read(8))).toMatchObject({ result: { base64: answerTo(read(8)).toString('base64') } })
})

test.for(['pooled', 'per-command', 'per-client'])(
  "a real server's %s answers bear the caller's id on every route",
  async (connection) => {
    const server = await startModbusTcp()
    server.holding.writeUInt16BE(5, 10)
    const plc = { address: `127.0.0.1:${server.port}`, preset: 'modbus', connection }
    const { ws, url } = await startGateway({ targets: { plc } })
    const request = read(5, 0x4142)
    const answer = answerTo(request)
    const base64 = answer.toString('base64')
    expect(await call(await openRpc(ws), request)).toMatchObject({ result: { base64 } })
    const body = { base64: request.toString('base64') }
    expect((await ask(`${url}/api/targets/plc/call`, { body })).json).toEqual({ base64 })
    const headers = { accept: 'application/octet-stream' }
    expect((await ask(`${url}/api/targets/plc/call`, { body, headers })).text).toBe(answer.toString())
    const plain = await openSocket(`${ws}/ws/plc`)
    plain.socket.send(request)
    await expect.poll(() => plain.messages).toEqual([answer])
  },
)
