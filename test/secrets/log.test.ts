// The log, and callers other than the one who asked, get no text of a reply and no argument.
import { expect, test } from 'vitest'
import { described } from '../described/device.js'
import { recordLog } from '../support/log.js'
import { openRpc } from '../support/rpc.js'
import { temporaryFolder } from '../support/servers.js'

const CUSTOMER = 'Erika Mustermann'
const PRIVATE = /Erika|Mustermann|DE4711/

async function start(keys, answer = () => `balance of ${CUSTOMER}`) {
  const log = recordLog()
  const settings = { audit: true, logLevel: 'info', data: { path: temporaryFolder() } }
  return { log, ...(await described(keys, answer, { settings, options: { log } })) }
}

test.for([
  ['a template', 'BAL {sum:d}', 'expected "BAL {sum:d}", but got 27 characters: at character 1 there should be "BAL "'],
  ['an echo', 'balance of {=account}', 'there should be the account that was sent, 6 characters'],
  ['lines', ['BAL {sum:d}', 'OK'], 'expected a line "BAL {sum:d}", but got 27 characters: there is none'],
  ['JSON', { json: { sum: 'sum' } }, 'expected JSON, but got 27 characters'],
])('a reply that does not fit %s is quoted to its caller alone', async ([, receive, cause]) => {
  const { log, call, ws } = await start({ events: '^!', commands: { balance: { send: 'BAL {account}', receive } } })
  const other = await openRpc(ws)
  await other.request('subscribe', { target: 't' })
  expect((await call('balance', { account: 'DE4711' })).error.message).toContain(`but got "balance of ${CUSTOMER}"`)
  expect(log.named('target is failing')).toMatchObject([{ cause: expect.stringContaining(cause) }])
  expect(log.named('target is failing')[0].cause).toMatch(/^in the reply to balance, /)
  await expect.poll(other.events).toMatchObject([{ error: { data: { reason: 'bad_reply' } } }])
  await other.request('targets')
  expect(JSON.stringify([log.lines, other.messages])).not.toMatch(PRIVATE)
})

test.for([
  ['a poll', { record: [{ command: 'read', every: '100ms' }], receive: '{sum:d}' }, 'target is failing'],
  ['a login', { login: [{ send: 'HELLO', receive: 'OK' }] }, 'target is down'],
  ['a frame', { reply: { type: 'delimiter', start: '<', delimiter: '\r\n' } }, 'target is failing'],
])('the failure of %s is logged without the text', async ([, { receive, ...keys }, message]) => {
  const { log, call } = await start({ ...keys, commands: { read: { readOnly: true, send: 'READ', receive } } })
  if (!keys.record) await call('read')
  await expect.poll(() => log.named(message)).not.toEqual([])
  expect(JSON.stringify(log.lines)).not.toMatch(PRIVATE)
})
