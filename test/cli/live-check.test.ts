import { expect, test } from 'vitest'
import { oven } from '../described/device.js'
import { tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { startLineMock } from '../support/mock.js'

async function check(keys, replies) {
  const heard = []
  const mock = await startLineMock((line) => heard.push(line) && replies[line])
  const targets = { oven: { address: mock.address, preset: 'line', ...oven, ...keys } }
  const run = await runCommand(['check', tempFile('gangway.json', { targets }), '--live'])
  const rows = run.stdout
    .trimEnd()
    .replace(/\d+ ms/g, 'N ms')
    .split('\n')
    .slice(1)
  return { ...run, heard, rows: rows.map((row) => row.split(/ {2,}/)) }
}

const commands = {
  ...oven.commands,
  curve: { readOnly: true, send: 'CRV? {number:d}', receive: '{name}' },
  reset: { send: 'RST' },
  key: { readOnly: true, send: 'KEY?', receive: '{code}', values: { code: { secret: true } } },
}
const replies = { 'STAT? 1': '1,355.5', 'KEY?': 'sesame' }

test.each(['pooled', 'per-client', 'per-command', 'feed'])(
  '%s: it shows values, and sends nothing else',
  async (connection) => {
    const more = connection === 'pooled' && {
      keepAlive: { every: '10ms', text: 'PING' },
      record: [{ command: 'curve', values: { number: 1 } }],
    }
    const { status, rows, heard } = await check({ commands, connection, ...more }, replies)
    expect(rows).toEqual([
      ['oven', 'status', 'ok', 'N ms', 'mode="heat", kelvin=355.5 K (warn)'],
      ['oven', 'curve', 'skipped', 'needs number'],
      ['oven', 'key', 'ok', 'N ms', 'code=***'],
    ])
    expect([status, heard]).toEqual([0, ['STAT? 1', 'KEY?']])
  },
)

test.each([
  ['a mismatch', '1;355.5', /^bad_reply: expected "{mode},{kelvin:f}", but got "1;355.5"/],
  ["the listener's error", 'ERR sensor', /^rejected: .*ERR sensor/],
  ['a surplus line', '1,20\r\nREADY', /^"READY.*nobody asked for/],
])('%s fails the check, and the rest is still tried', async (_, reply, detail) => {
  const { status, rows, stderr } = await check({ commands }, { ...replies, 'STAT? 1': reply })
  expect(rows.filter((row) => row[2] === 'FAILED').map((row) => row.at(-1))).toEqual([expect.stringMatching(detail)])
  expect(rows).toContainEqual(['oven', 'key', 'ok', 'N ms', 'code=***'])
  expect([status, stderr]).toEqual([1, expect.stringMatching(/1 of \d failed/)])
})

test('a check that could try nothing does not pass', async () => {
  const { status, stderr, heard } = await check(
    { commands: { setpoint: oven.commands.setpoint }, values: { ...oven.values, mode: undefined } },
    {},
  )
  expect([status, stderr, heard]).toEqual([1, expect.stringContaining('nothing was checked'), []])
})
