// Frames that nobody asked for reach no caller, and the administrator hears of them.
import { beforeEach, describe, expect, test } from 'vitest'
import { ask, auth, metric, roles as usualRoles } from '../policy/guarded.js'
import { startGateway } from '../support/gateway.js'
import { recordLog } from '../support/log.js'
import { startLineMock } from '../support/mock.js'
import { failure, openRpc } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

beforeEach(useVirtualTime)

const roles = { ...usualRoles, viewer: { allow: { plant: ['STATUS'] } } }

/** Each is timed from the one before, as a listener that prints them would. */
function trickle(socket, pieces, gap) {
  if (pieces.length === 0) return
  setTimeout(() => {
    socket.write(pieces[0])
    trickle(socket, pieces.slice(1), gap)
  }, gap)
}

/** `STATUS` is followed by `more`. */
const startTalker = (more, gap = 20) =>
  startLineMock((line, socket) => {
    if (line.startsWith('STATUS')) trickle(socket, more, gap)
    return `re ${line}`
  })

async function start(mock, more = {}) {
  const log = recordLog()
  const plant = { address: mock.address, preset: 'line', maxConnections: 1, ...more }
  const gateway = await startGateway({ targets: { plant }, auth, roles, audit: false }, { log })
  const open = (role = 'operator') => openRpc(gateway.ws, { token: `key-of-${role}` })
  const noticeFor = async (role) => {
    const { text } = await ask(`${gateway.url}/api/targets`, { token: `key-of-${role}` })
    const { result } = await (await open(role)).request('targets')
    const [{ stray }] = result.targets ?? result
    expect(text.includes('"stray"')).toBe(stray !== undefined)
    return stray
  }
  const strays = async () => {
    const { text } = await ask(`${gateway.url}/metrics`, { token: 'key-of-admin' })
    return Number(/^gangway_stray_frames_total\{target="plant"\} (\d+)/m.exec(text)[1])
  }
  return { ...gateway, open, rpc: await open(), noticeFor, strays, logged: () => log.named('stray') }
}

/** Four clients, of which the first asks `STATUS`. Gives the calls that did not get their own reply. */
async function crossed({ open }) {
  const client = async (name, number) => {
    const rpc = await open()
    const wrong = []
    for (let round = 0; round < 5; round++) {
      const line = `${name} ${number}.${round}`
      const { result, error } = await rpc.call('plant', line)
      if (result?.text !== `re ${line}`) wrong.push([line, result?.text ?? error.message])
    }
    return wrong
  }
  return (await Promise.all(['STATUS', 'TEMP?', 'TEMP?', 'TEMP?'].map(client))).flat()
}

const shapes = {
  'one connection': {},
  'three connections': { maxConnections: 3 },
  'a pipeline': { pipeline: 8 },
  'a pool with events': { events: '^!' },
  'a feed': { connection: 'feed', events: '^!' },
}

describe.for(Object.keys(shapes))('on %s every caller gets its own reply', (name) => {
  test.for([
    ['two more lines', ['fan ok\r\n', 'pump ok\r\n'], 20],
    ['two more lines at once', ['fan ok\r\npump ok\r\n'], 0],
    ['a line in pieces', ['fan', ' ok', '\r\n'], 20],
  ])('though a reply is followed by %s', async ([, more, gap]) => {
    expect(await crossed(await start(await startTalker(more, gap), shapes[name]))).toEqual([])
  })

  test('though a banner comes soon after the accept', async () => {
    const mock = await startLineMock(undefined, (socket) => trickle(socket, ['Welcome\r\n'], 5))
    expect(await crossed(await start(mock, shapes[name]))).toEqual([])
  })
})

test('a prompt behind a reply does not become the start of the next', async () => {
  expect(await crossed(await start(await startTalker(['> '])))).toEqual([])
})

test('once the place of its strays is known, a listener is no longer redialled for them', async () => {
  const mock = await startTalker(['fan ok\r\n', 'pump ok\r\n'])
  expect(await crossed(await start(mock))).toEqual([])
  expect(mock.connections).toBe(2)
})

test.for(['', ' ', '\t'])('the text %j, which a pipelined listener ignores, shifts no reply', async (blank) => {
  const mock = await startLineMock((line) => (line.trim() === '' ? undefined : `re ${line}`))
  const { rpc, open } = await start(mock, { pipeline: 8, replyTimeout: '1s' })
  const other = await open()
  await rpc.call('plant', 'TEMP? 0')
  for (let round = 0; round < 2; round++) {
    const lines = ['TEMP? 1', blank, 'TEMP? 2', 'TEMP? 3']
    const responses = await Promise.all([
      ...lines.map((line) => rpc.call('plant', line)),
      other.call('plant', 'TEMP? 4'),
    ])
    expect(responses.splice(1, 1)).toMatchObject([failure(4504, 'timeout', true)])
    expect(responses.map(({ result }) => result?.text)).toEqual([1, 2, 3, 4].map((number) => `re TEMP? ${number}`))
  }
})

describe('the report of a stray', () => {
  test('says what came, behind which command, and the cure; to admins alone', async () => {
    const { rpc, logged, noticeFor, strays } = await start(await startTalker(['fan ok\r\n']))
    expect(await noticeFor('admin')).toBeUndefined()
    await rpc.call('plant', 'STATUS')
    const report = { text: 'fan ok\r\n', behind: 'STATUS', cure: expect.stringContaining('lines') }
    await expect.poll(logged).toMatchObject([{ level: 'warn', target: 'plant', bytes: 8, ...report }])
    expect(await strays()).toBe(1)
    expect(await noticeFor('admin')).toEqual({ kind: 'surplus', count: 1, at: expect.any(Number), ...report })
    for (const role of ['operator', 'viewer']) expect(await noticeFor(role)).toBeUndefined()
  })

  test('names `greeting` for a banner, and `events` for what comes long after any call', async () => {
    const mock = await startLineMock(undefined, (socket) => trickle(socket, ['Welcome\r\n'], 5))
    const { rpc, logged } = await start(mock)
    await rpc.call('plant', 'TEMP?')
    trickle([...mock.sockets][0], ['ALARM\r\n'], 1000)
    await expect.poll(logged).toMatchObject([
      { text: 'Welcome\r\n', behind: undefined, cure: expect.stringContaining('greeting') },
      { text: 'ALARM\r\n', cure: expect.stringContaining('events') },
    ])
  })

  test('is logged once for a flood, of which every frame is counted', async () => {
    const { rpc, logged, noticeFor, strays } = await start(await startTalker(['fan ok\r\n'.repeat(100)]))
    for (let round = 0; round < 4; round++) await rpc.call('plant', 'STATUS')
    // The first closes its connection, and the rest of its flood is not read.
    await expect.poll(strays).toBe(301)
    expect(logged()).toHaveLength(1)
    await expect.poll(async () => (await noticeFor('admin')).count, { interval: 200 }).toBe(301)
  })

  test('is logged for a bounded number of commands', async () => {
    const { rpc, logged, strays } = await start(await startTalker(['fan ok\r\n'], 0))
    for (let number = 0; number < 20; number++) await rpc.call('plant', `STATUS${number}`)
    await expect.poll(strays).toBe(20)
    expect(logged().length).toBeLessThan(10)
  })

  const secret = { commands: { UNLOCK: { args: [{ name: 'pin', secret: true }] }, STATUS: {} } }
  test.for([
    ['an argument', {}, ['STATUS hunter2'], (line) => `unknown: ${line}`, 'unknown: STATUS ***\r\n'],
    ['an argument in another case', {}, ['STATUS hunter2'], (line) => line.toUpperCase(), 'STATUS ***\r\n'],
    ['an argument that is cut off', {}, [`STATUS ${'hunter2'.repeat(20)}`], (line) => line, 'STATUS ***…'],
    ['a text without a separator', { separator: 'none' }, ['STATUS=hunter2'], (line) => `? ${line}`, '? ***\r\n'],
    ['a secret', secret, ['UNLOCK hunter2', 'STATUS'], () => 'last pin: hunter2', undefined],
    ['a login', { login: [{ send: 'PASS hunter2', expect: '^re' }] }, ['STATUS'], () => 'hunter2', undefined],
  ])('does not repeat %s', async ([, more, lines, strayOf, text]) => {
    const mock = await startLineMock((line) => (line.startsWith('STATUS') ? `re\r\n${strayOf(line)}` : 're'))
    const { rpc, logged, noticeFor } = await start(mock, more)
    for (const line of lines) await rpc.call('plant', line)
    await expect.poll(logged).toHaveLength(1)
    const notice = await noticeFor('admin')
    expect([logged()[0].text, notice.text]).toEqual([text, text])
    expect(JSON.stringify([logged(), notice])).not.toMatch(/hunter/i)
  })

  test('does not repeat a secret that comes back on a later connection, as from a serial server', async () => {
    let late = ''
    const mock = await startLineMock(
      (line, socket) => {
        if (line === 'STATUS') return 're'
        late = `bad pin in ${line}\r\n`
        socket.end()
      },
      (socket) => late && socket.write(late),
    )
    const { rpc, logged, strays } = await start(mock, { ...secret, connection: 'pooled' })
    await rpc.call('plant', 'UNLOCK hunter2')
    await rpc.call('plant', 'STATUS')
    await expect.poll(strays).toBeGreaterThan(0)
    expect(JSON.stringify(logged())).not.toContain('hunter')
  })
})

test('a listener without strays is reported for none', async () => {
  const mock = await startLineMock()
  const { url, ws } = await startGateway({ targets: { plant: { address: mock.address, preset: 'line' } } })
  expect(await crossed({ open: () => openRpc(ws) })).toEqual([])
  expect(await metric(url, 'stray_frames_total')).toBe(0)
})
