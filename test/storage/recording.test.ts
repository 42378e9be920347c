import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { maskSecrets } from '../../server/config/mask.js'
import { resolveSettings } from '../../server/config/resolve.js'
import { allReady, startSite } from '../cluster/site.js'
import { described, oven } from '../described/device.js'
import { tempFile } from '../support/cli.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { openRpc } from '../support/rpc.js'

const folder = () => join(dirname(tempFile('none', '')), 'data')
const polled = { command: 'status', every: '100ms' }
const asked = { target: 't', command: 'status', value: 'kelvin' }

async function recording(record, answer, { settings = {}, keys = {}, options = undefined } = {}) {
  const all = { data: { path: folder() }, ...settings }
  const run = await described({ ...oven, ...keys, record }, answer, { settings: all, options })
  const history = (params = {}) => run.rpc.request('history', { ...asked, ...params })
  const values = async (params = {}) => (await history(params)).result.points.map(({ value }) => value)
  const metrics = async () =>
    (await (await fetch(`${run.url}/metrics`)).text()).split('\n').filter((line) => line.startsWith('gangway_value'))
  return { ...run, history, values, metrics, data: all.data }
}

const runs = (values) => values.filter((value, index) => value !== values[index - 1])

test('values are kept with nobody watching, and a failed poll is null', async () => {
  const replies = ['1,20.5', '1,21', 'ERR sensor', '1,2x2']
  const { values, history } = await recording([polled], () => replies.shift() ?? '0,23')
  await expect.poll(async () => runs(await values())).toEqual([20.5, 21, null, 23])
  expect(runs(await values({ value: 'mode' }))).toEqual(['heat', null, 'idle'])
  const [first] = (await history()).result.points
  expect(first).toEqual({ time: expect.closeTo(Date.now(), -5), value: 20.5, min: 20.5, max: 20.5 })
  expect(await values({ to: first.time })).toEqual([20.5])
})

test('each set of values has a series of its own, however a caller spells it', async () => {
  const record = [polled, { ...polled, values: { loop: 2 } }]
  const { values, rpc } = await recording(record, { 'STAT? 1': '0,1', 'STAT? 2': '0,2' })
  for (const [given, value] of [
    [undefined, 1],
    [{ loop: '1' }, 1],
    [{ loop: 2 }, 2],
  ])
    await expect.poll(async () => runs(await values({ command: 'STATUS', values: given }))).toEqual([value])
  expect((await rpc.request('targets')).result[0].recorded).toEqual([
    { command: 'status', values: { loop: 1 }, every: 100 },
    { command: 'status', values: { loop: 2 }, every: 100 },
  ])
})

test('a faster watch shares the poll, and adds no samples', async () => {
  let polls = 0
  const { values, rpc } = await recording([{ ...polled, every: '1h' }], () => `0,${++polls}`)
  await expect.poll(values).toEqual([1])
  await rpc.request('watch', { target: 't', command: 'status', every: 100 })
  await expect.poll(() => polls).toBeGreaterThan(3)
  expect(await values()).toEqual([1])
})

test('events are kept by their name, and an outage is a gap', async () => {
  const { values, push, mock, metrics } = await recording([{ event: 'door' }], {})
  const door = () => values({ command: undefined, event: 'door' })
  await expect.poll(() => mock.sockets.size).toBe(1)
  push('DOOR 300\r\nALM 1 hot\r\nDOOR 301\r\n')
  await expect.poll(door).toEqual([300, 301])
  expect(await metrics()).toEqual(['gangway_value{target="t",event="door",value="kelvin"} 301'])
  for (const socket of mock.sockets) socket.destroy()
  await expect.poll(door).toEqual([300, 301, null])
  expect(await metrics()).toEqual([])
})

test('the items of a list are series, and a secret is neither kept nor shown', async () => {
  const keys = {
    values: { ...oven.values, pin: { secret: true }, code: { secret: true }, all: { list: ',' } },
    commands: { ...oven.commands, all: { readOnly: true, send: 'ALL {pin}', receive: '{code} {all:d}' } },
  }
  const entry = { command: 'all', values: { pin: 'hunter2' }, every: '100ms' }
  const { history, values, metrics, rpc } = await recording([entry], { 'ALL hunter2': 'sesame 4,5' }, { keys })
  const params = { command: 'all', values: { pin: 'x' } }
  await expect.poll(async () => runs(await values({ ...params, value: 'all.1' }))).toEqual([5])
  expect((await history({ ...params, value: 'code' })).error.message).toMatch(/no recorded value.*it has all\.N$/)
  const settings = resolveSettings({ targets: { t: { address: '127.0.0.1:1', ...oven, ...keys, record: [entry] } } })
  const shown = JSON.stringify([await metrics(), await rpc.request('targets'), maskSecrets(settings)])
  expect(shown).toContain('all.1')
  expect(shown).not.toMatch(/hunter2|sesame/)
})

test('/metrics has the values that hold, and none of a failed poll', async () => {
  let reply = '1,355.5'
  const { metrics } = await recording([polled], () => reply)
  const start = 'gangway_value{target="t",command="status",values="loop=1"'
  await expect.poll(metrics).toEqual([`${start},value="mode",label="heat"} 1`, `${start},value="kelvin"} 355.5`])
  reply = 'ERR sensor'
  await expect.poll(metrics).toEqual([])
})

test('a reload starts and stops recordings, and the past stays', async () => {
  let kelvin = 1
  const { values, history, reload, mock, data } = await recording([polled], () => `0,${kelvin}`)
  const target = { address: mock.address, preset: 'line', ...oven }
  await expect.poll(values).toContain(1)
  await reload({ targets: { t: target }, data })
  expect((await history()).error.message).toContain('status is not recorded')
  kelvin = 2
  await reload({ targets: { t: { ...target, record: [polled] } }, data })
  await expect.poll(async () => runs((await values()).filter(Boolean))).toEqual([1, 2])
})

test('a poll that is under way is stored after a reload, and after a shutdown', async () => {
  const waiting = []
  const settings = { limits: { drain: 20_000 } }
  const { reload, mock, data, gateway, rpc } = await recording([polled], (_, socket) => void waiting.push(socket), {
    settings,
  })
  const target = { address: mock.address, preset: 'line', ...oven, maxConnections: 1, record: [polled] }
  await expect.poll(() => waiting).toHaveLength(1)
  await reload({ targets: { t: target }, data, ...settings })
  waiting[0].write('0,7\r\n')
  await expect.poll(() => waiting).toHaveLength(2)
  const closed = gateway.close()
  await rpc.closed
  waiting[1].write('0,8\r\n')
  await closed
  const next = await recording([polled], () => 'ERR off', { settings: { data } })
  expect((await next.values()).filter(Boolean)).toEqual([7, 8])
})

test('a gateway that records nothing makes no folder', async () => {
  const { call, history, data, gateway } = await recording(undefined, () => '0,1')
  expect((await call('status')).result.values.kelvin).toBe(1)
  expect((await history()).error.data.reason).toBe('invalid_command')
  await gateway.close()
  expect(existsSync(data.path)).toBe(false)
})

test('history obeys the role and the middleware of its command', async () => {
  const key = (name) => ({ name, role: name, key: `${name}-0123456789abcdefghijklmnop` })
  const keys = ['all', 'reader', 'writer'].map(key)
  const roles = {
    all: { allow: { t: ['*'] } },
    reader: { allow: { t: ['status'] } },
    writer: { allow: { t: ['setpoint'] } },
  }
  const seen = []
  const options = { middleware: [{ commands: ['status'], before: ({ kind }) => void seen.push(kind) }] }
  const { ws } = await recording([polled, { event: 'door' }], () => '0,1', {
    settings: { auth: { keys }, roles },
    options,
  })
  const outcomes = []
  for (const { key: token } of keys) {
    const rpc = await openRpc(ws, { token })
    const outcome = async (params) => (await rpc.request('history', params)).error?.data.reason ?? 'ok'
    const listed = (await rpc.request('targets')).result[0].recorded?.length
    outcomes.push([await outcome(asked), await outcome({ target: 't', event: 'door', value: 'kelvin' }), listed])
  }
  expect(outcomes).toEqual([
    ['ok', 'ok', 2],
    ['ok', 'forbidden', 1],
    ['forbidden', 'forbidden', undefined],
  ])
  expect(seen).toEqual(['watch', 'watch'])
})

test("one client's thousand charts do not fill storage's queue", async () => {
  const { history } = await recording([polled], () => '0,1')
  const answers = await Promise.all(Array.from({ length: 400 }, () => history({ points: 2 })))
  expect(answers.filter(({ error }) => error)).toEqual([])
})

test('a bad request names its fault', async () => {
  const { history } = await recording([polled], () => '0,1')
  for (const [params, message] of [
    [{ value: 'celsius' }, 'it has mode, kelvin'],
    [{ values: { loop: 2 } }, 'not recorded with these values'],
    [{ event: 'door' }, 'either command or event'],
    [{ command: undefined, event: 'door' }, 'door is not recorded'],
    [{ points: 1 }, 'points must be from 2'],
    [{ from: 2, to: 1 }, 'from must not be later'],
  ])
    expect((await history(params)).error.message).toContain(message)
})

test.each([
  [{ record: [{ command: 'nope' }] }, 'nope is not under commands'],
  [{ record: [{ command: 'setpoint' }] }, 'is not readOnly'],
  [{ record: [{ command: 'status', values: { loop: 3 } }] }, 'loop'],
  [{ record: [{ event: 'bell' }] }, 'the target names alarm, door'],
  [{ record: [{}] }, 'either command or event'],
  [{ record: [{ command: 'status', every: '10ms' }] }, 'every'],
  [{ record: [polled, { command: 'status', values: { loop: 1 } }] }, 'repeats an earlier entry'],
  [{ record: [polled], connection: 'per-client' }, 'per-client has none'],
  [{ record: [{ event: 'door' }], connection: 'per-command' }, 'per-command keeps none'],
])('%j is refused', (keys, message) => {
  const target = { address: '127.0.0.1:1', preset: 'line', ...oven, ...keys }
  expect(() => resolveSettings({ targets: { t: target } })).toThrow(message)
})

describeWith(['redis-server'], 'in a cluster', () => {
  test('a poll is stored although the instance that leads it only watches', async () => {
    let polls = 0
    const target = { address: (await startLineMock(() => `0,${++polls}`)).address, preset: 'line', ...oven }
    const site = await startSite({ targets: { t: target } })
    await (await site.join()).rpc.request('watch', { target: 't', command: 'status', every: 100 })
    await expect.poll(() => polls).toBeGreaterThan(0)
    const { rpc } = await site.join({ targets: { t: { ...target, record: [polled] } } })
    const values = async () => (await rpc.request('history', asked)).result.points.flatMap(({ value }) => value ?? [])
    await expect.poll(async () => (await values()).length).toBeGreaterThan(3)
    const all = await values()
    expect(all).toEqual([...new Set(all)])
  })

  test('one instance polls and stores, any answers, and another takes over', async () => {
    let polls = 0
    const mock = await startLineMock(() => `0,${++polls}`)
    const site = await startSite({
      targets: { t: { address: mock.address, preset: 'line', ...oven, record: [polled] } },
    })
    const first = await site.join()
    await allReady([first])
    await expect.poll(() => polls).toBeGreaterThan(0)
    const second = await site.join()
    const values = async () =>
      (await second.rpc.request('history', asked)).result.points.map(({ value }) => value).filter(Boolean)
    await expect.poll(async () => (await values()).length).toBeGreaterThan(8)
    expect(await (await fetch(`${second.url}/metrics`)).text()).toMatch(/^gangway_value.*"kelvin"\} \d+$/m)
    await first.gateway.close()
    const before = polls
    await expect.poll(async () => (await values()).at(-1)).toBeGreaterThan(before + 2)
    const all = await values()
    expect(all).toEqual([...new Set(all)])
    expect(all.slice(0, 8)).toEqual(all.slice(0, 8).map((_, index) => all[0] + index))
  })
})
