// On a shared pipeline, a frame that comes late or does not fit is told to no other caller.
import { beforeEach, expect, test } from 'vitest'
import { failure } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'
import { described } from './device.js'

beforeEach(useVirtualTime)

const timedOut = failure(4504, 'timeout', true)
const commands = { get: { send: '{@id:01d} {n:d}', receive: '{@id:01d} = {n:d}' }, raw: {} }

/** It has ten ids, and holds back its answer to a negative number. */
async function start(more) {
  const held = []
  const device = await described({ pipeline: 8, replyTimeout: 500, commands, ...more }, (line) => {
    const [id, n] = line.split(' ')
    if (n >= 0) return device.answer?.(id, n) ?? `${id} = ${n}`
    if (n < 0) held.push({ id, answer: `${id} = ${n}` })
    return line === 'raw' ? `${held[0].answer}\r\nmine` : undefined
  })
  const overdue = async () => {
    const lost = device.call('get', { n: -1 })
    await device.call('get', { n: 0 })
    expect(await lost).toMatchObject(timedOut)
  }
  return Object.assign(device, { held, overdue })
}

test('the id of an overdue call goes to no other until its reply has come', async () => {
  const device = await start()
  const { call, held, overdue, mock, push } = device
  await overdue()
  device.answer = (id) => (id === held[0].id ? held[0].answer : undefined)
  for (let n = 0; n < 25; n++) expect(await call('get', { n })).toHaveProperty('result.values.n', n)
  device.answer = undefined
  push(`${held[0].answer}\r\n`)
  for (let n = 0; n < 12; n++) await call('get', { n })
  expect(mock.received.slice(-12).map((line) => line[0])).toContain(held[0].id)
  expect(mock.connections).toBe(1)
})

test('replies that never come do not use up the ids', async () => {
  const { call, overdue, mock } = await start()
  for (let round = 0; round < 3; round++) await overdue()
  expect(await call('get', { n: 1 })).toHaveProperty('result.values.n', 1)
  expect(mock.connections).toBe(2)
})

test('a late reply does not answer a call that has no id', async () => {
  const { call, overdue } = await start()
  await overdue()
  expect(await call('raw')).toHaveProperty('result.text', 'mine')
})

test("an error without an id, which may be an overdue call's, is not told to the next as its own", async () => {
  const device = await start({ errors: 'ERR' })
  await device.overdue()
  device.answer = () => 'ERR'
  expect(await device.call('get', { n: 1 })).toMatchObject(failure(4502, 'bad_reply', true))
})

test('a reply that does not fit is not quoted to the calls behind it', async () => {
  const keys = { pipeline: 8, commands: { get: { send: 'GET {n:d}', receive: '{twice:d}' } } }
  const { call } = await described(keys, { 'GET 0': '0', 'GET 2': 'private' })
  for (let round = 0; round < 2; round++) await call('get', { n: 0 })
  const [own, behind] = await Promise.all([call('get', { n: 2 }), call('get', { n: 1 })])
  expect(own.error.message).toContain('private')
  expect(behind.error.data.reason).toMatch(/^(no_reply|timeout)$/)
  expect(JSON.stringify(behind)).not.toContain('private')
})
