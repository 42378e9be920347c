import { expect, test } from 'vitest'
import { forTerminal, printable } from '../../server/log.js'
import { runCli, startCli, tempFile } from '../support/cli.js'
import { startLineMock } from '../support/mock.js'
import { openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'
import { ask, auth, inSeconds, rawUpgrade, roles, SECRET, sendRaw, sign, startGuarded, startOpen } from './guarded.js'

function recorder() {
  const lines = []
  const note = (fields, message) => message === 'audit' && lines.push(fields)
  return { lines, log: { info: note, warn: note, error: note } }
}

test('each call gets one line: who, from where, target, command, outcome, sent and duration', async () => {
  await useVirtualTime()
  const { lines, log } = recorder()
  const { url, ws } = await startGuarded({ listen: { trustProxy: true } }, { log })
  const client = await openRpc(ws, { token: 'key-of-viewer', headers: { 'x-forwarded-for': '192.0.2.1' } })
  await client.call('plant', 'read level')
  await client.call('plant', 'WRITE 1')
  await client.call('none', 'READ')
  await (await openRpc(ws)).call('plant', 'READ')
  await ask(`${url}/api/targets/plant/call`, { token: await sign(), body: { text: 'HANG', timeout: 300 } })
  await ask(`${url}/api/targets/plant/pause`, { token: await sign(), body: '' })
  const viewer = { kind: 'call', who: 'the viewer', role: 'viewer', from: '192.0.2.1', target: 'plant' }
  const ann = { who: 'ann', role: 'admin', from: '127.0.0.1', target: 'plant' }
  expect(lines).toEqual(
    [
      { ...viewer, command: 'READ', outcome: 'ok', sent: true },
      { ...viewer, command: 'WRITE', outcome: 'forbidden', sent: false },
      { ...viewer, target: 'none', outcome: 'unknown_target', sent: false },
      { kind: 'call', from: '127.0.0.1', target: 'plant', command: 'READ', outcome: 'unauthenticated', sent: false },
      { ...ann, kind: 'call', command: 'HANG', outcome: 'timeout', sent: true },
      { ...ann, kind: 'pause', outcome: 'ok', sent: false },
    ].map((line) => ({ ...line, ms: expect.any(Number) })),
  )
  expect(lines[4].ms).toBeGreaterThanOrEqual(300)
})

test('a caller without a token gets a line on every route', async () => {
  const { lines, log } = recorder()
  const { url, ws } = await startGuarded({}, { log })
  expect((await ask(`${url}/api/targets/plant/call`, { body: 'not even JSON' })).status).toBe(401)
  expect((await ask(`${url}/api/targets/plant/pause`, { body: '' })).status).toBe(401)
  for (const route of ['ws', 'raw']) expect((await (await openSocket(`${ws}/${route}/plant`)).closed).code).toBe(4401)
  const refused = {
    from: '127.0.0.1',
    target: 'plant',
    outcome: 'unauthenticated',
    sent: false,
    ms: expect.any(Number),
  }
  expect(lines).toEqual(['call', 'pause', 'open', 'raw'].map((kind) => ({ kind, ...refused })))
})

test.for([
  [startOpen, undefined, 0],
  [startOpen, true, 1],
  [startGuarded, false, 0],
])('`audit` overrides what follows from `auth` (%#)', async ([start, audit, count]) => {
  const { lines, log } = recorder()
  await (await openRpc((await start({ audit }, { log })).ws, { token: 'key-of-viewer' })).call('plant', 'READ')
  expect(lines).toHaveLength(count)
})

async function startLogged() {
  // Like many, this listener repeats what it refuses.
  const mock = await startLineMock((line) => (line === 'LOGIN hunter2-right' ? 'welcome' : `unknown: ${line}`))
  const line = { address: mock.address, preset: 'line' }
  const pin = { name: 'pin', secret: true }
  const commands = {
    READ: {},
    UNLOCK: { args: [{ ...pin, pattern: '^hunter2-\\d+$' }] },
    PICK: { args: [{ ...pin, choices: ['hunter2'] }] },
  }
  const targets = {
    plant: { ...line, commands, login: [{ send: 'LOGIN hunter2-right', expect: '^welcome' }] },
    locked: { ...line, login: [{ send: 'LOGIN hunter2-wrong', expect: '^hunter2' }] },
    free: line,
    whole: { ...line, separator: 'none' },
  }
  const listen = { port: 0, trustProxy: true }
  const file = tempFile('gangway.json', { listen, targets, auth, roles, logLevel: 'debug' })
  const run = await startCli(['--config', file])
  const url = run.url.slice(0, -1)
  const finish = async () => {
    run.child.kill('SIGTERM')
    await run.exited
    return run.stdout + run.stderr
  }
  return { file, url, ws: url.replace('http', 'ws'), finish }
}

test('no token, login or secret argument shows in a log, an error, a metric or `check`', async () => {
  const { file, url, ws, finish } = await startLogged()
  const token = await sign()
  const expired = await sign({ exp: inSeconds(-5) })
  const shown = []
  const client = await openRpc(ws, { token })
  expect(await client.call('plant', 'UNLOCK hunter2-1')).toHaveProperty('result')
  await client.call('whole', 'hunter2')
  for (const text of ['UNLOCK hunter2', 'UNLOCK hunter2 x', 'PICK hunter2-1', 'UNLOCK:hunter2', 'UNLOCKhunter2']) {
    shown.push((await client.call('plant', text)).error.message)
  }
  shown.push((await client.call('locked', 'READ')).error.message)
  for (const wrong of ['hunter2', expired, ['hunter2']]) {
    shown.push((await client.request('auth', { token: wrong })).error.message)
  }
  client.socket.send('{"method":"auth","params":{"token":hunter2}}')
  await client.request('ping')
  shown.push(client.messages.at(-2))
  for (const path of ['ws/plant?token=hunter2', 'ws/none?token=key-of-admin', 'raw/plant&token=hunter2']) {
    const headers = path.includes('?') ? {} : { authorization: 'Bearer key-of-admin' }
    shown.push((await (await openSocket(`${ws}/${path}`, { headers })).closed).reason)
  }
  for (const path of [
    'none',
    'api/targets',
    '%ff',
    'ws',
    'console/none',
    'console/',
    'api/targets/plant/call',
    'metrics',
  ]) {
    const { text, headers } = await ask(`${url}/${path}?token=key-of-admin`)
    shown.push(text, JSON.stringify(headers))
  }
  shown.push(await sendRaw(new URL(url).port, rawUpgrade('/none?token=key-of-admin')).closed)
  shown.push((await runCli(['check', file])).stdout, await finish())
  expect(shown.at(-1)).toContain('"command":"UNLOCK"')
  expect(shown.at(-2)).toContain('UNLOCK')
  const secrets = new RegExp(['hunter2', 'key-of-', SECRET, token.split('.')[2], expired.split('.')[2]].join('|'), 'i')
  expect(shown.flatMap((text) => text.split('\n')).filter((line) => secrets.test(line))).toEqual([])
})

test("a caller's text forges no line, and holds nothing that a terminal obeys", async () => {
  const { ws, finish } = await startLogged()
  const forged = 'x"}\n{"msg":"audit","who":"root"}\r\x1b[2J\x9b2J\x85\u2028\u202e\x7f'
  const client = await openRpc(ws, { token: await sign({ sub: forged }) })
  await client.call(forged, forged)
  await client.call('free', forged)
  await client.call('free', forged.replace(/[\r\n]/g, ''))
  const headers = { 'x-forwarded-for': '"\x9b2J' }
  await (await openRpc(ws, { token: await sign({ role: forged }), headers })).call('free', 'READ')
  const lines = (await finish()).split('\n').filter((line) => line.includes('audit'))
  expect(lines.map((line) => JSON.parse(line).who)).toEqual([forged, forged, forged, 'ann'])
  for (const line of lines) expect(line + printable(forTerminal(line))).toMatch(/^[ -~]+\n$/)
})
