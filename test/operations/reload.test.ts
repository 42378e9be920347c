import { once } from 'node:events'
import { connect } from 'node:tls'
import { expect, test } from 'vitest'
import { makeCertificate } from '../support/certificates.js'
import { startGateway } from '../support/gateway.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'
import { useVirtualTime } from '../support/virtual-time.js'

const line = ({ address }: { address: string }, more = {}) => ({ address, preset: 'line' as const, ...more })

test('an untouched target keeps its connection, while others come and go', async () => {
  const [kept, other] = [await startLineMock(), await startLineMock()]
  const { ws, reload } = await startGateway({ targets: { kept: line(kept), old: line(other) } })
  const rpc = await openRpc(ws)
  const plain = await openSocket(`${ws}/ws/old`)
  await Promise.all([rpc.call('kept', 'a'), rpc.call('old', 'a')])
  await reload({ targets: { kept: line(kept), fresh: line(other) } })
  expect(await rpc.call('old', 'b')).toMatchObject(failure(4404, 'unknown_target', false))
  expect((await plain.closed).code).toBe(4404)
  expect([(await rpc.call('kept', 'b')).result.text, (await rpc.call('fresh', 'b')).result.text]).toEqual([
    're b',
    're b',
  ])
  await expect.poll(() => [kept.connections, other.connections, other.sockets.size]).toEqual([1, 2, 1])
})

test('a target that changes again and again under load never exceeds its limit, and loses no call', async () => {
  await useVirtualTime()
  const mock = await startLineMock((text, socket) => void setTimeout(() => socket.write(`${text}\r\n`), 2))
  const settings = (round: number) => ({ targets: { t: line(mock, { maxConnections: 2, timeout: 20_000 + round }) } })
  const { ws, reload } = await startGateway(settings(0))
  const rpc = await openRpc(ws)
  const answers = []
  for (let round = 1; round <= 10; round++) {
    for (let i = 0; i < 20; i++) answers.push(rpc.call('t', `${answers.length}`))
    await answers.at(-20)
    await reload(settings(round))
  }
  expect((await Promise.all(answers)).map(({ result }) => result?.text)).toEqual(answers.map((_, i) => `${i}`))
  expect(mock.peak).toBe(2)
})

test('subscriptions and watches follow a changed target, and end with a removed one', async () => {
  const [before, after] = [await startLineMock(() => 'before'), await startLineMock(() => 'after')]
  const more = { events: '^event', commands: { get: { readOnly: true } }, maxConnections: 1 }
  const { ws, reload } = await startGateway({ targets: { t: line(before, more) } })
  const rpc = await openRpc(ws)
  await rpc.request('subscribe', { target: 't' })
  await rpc.request('watch', { target: 't', text: 'get', every: 600_000 })
  await expect.poll(() => rpc.events()).toHaveLength(1)
  await reload({ targets: { t: line(after, more) } })
  await expect.poll(() => rpc.events()).toHaveLength(2)
  for (const socket of after.sockets) socket.write('event\r\n')
  await expect.poll(() => rpc.events().map(({ text }) => text)).toEqual(['before', 'after', 'event'])
  expect(rpc.notifications[1]).toMatchObject({ method: 'gap', params: { subscription: '1' } })
  await reload({ targets: { other: line(after) } })
  const ended = { ended: true, ...failure(4404, 'unknown_target', false) }
  await expect.poll(() => rpc.events().slice(3)).toMatchObject([ended, ended])
})

test('revoked access ends at once: sockets, tunnels, subscriptions and queued calls', async () => {
  const mock = await startLineMock(() => undefined)
  const targets = { t: line(mock, { maxConnections: 1, raw: true, events: '^event' }) }
  const keys = ['gone', 'demoted'].map((name) => ({ name, key: `${name}-0123456789abcdef`, role: 'all' }))
  const roles = { all: { allow: { t: ['*'] } }, little: { allow: { t: ['get'] } } }
  const { ws, reload } = await startGateway({ targets, roles, auth: { keys } })
  const [gone, demoted] = await Promise.all(keys.map(({ key }) => openRpc(ws, { token: key })))
  const tunnel = await openSocket(`${ws}/raw/t?token=${keys[1].key}`)
  await expect.poll(() => mock.sockets.size).toBe(1)
  gone.call('t', 'never')
  const queued = demoted.call('t', 'set')
  await Promise.all([gone.request('ping'), demoted.request('subscribe', { target: 't' })])
  await reload({ targets, roles, auth: { keys: [{ ...keys[1], role: 'little' }] } })
  expect([(await gone.closed).code, (await tunnel.closed).code]).toEqual([4401, 4403])
  expect(await queued).toMatchObject(failure(4403, 'forbidden', false))
  await expect.poll(() => demoted.events()).toMatchObject([{ ended: true, error: { code: 4403 } }])
  demoted.call('t', 'get')
  await expect.poll(() => mock.received).toEqual(['get'])
})

test('a gateway that gains auth closes its anonymous clients, and bad settings change nothing', async () => {
  const targets = { t: line(await startLineMock()) }
  const { ws, reload } = await startGateway({ targets })
  const rpc = await openRpc(ws)
  await expect(reload({ targets: { t: { address: 'nonsense' } } })).rejects.toThrow('address')
  expect((await rpc.call('t', 'a')).result.text).toBe('re a')
  await reload({
    targets,
    roles: { r: { allow: {} } },
    auth: { keys: [{ name: 'k', key: 'k'.repeat(32), role: 'r' }] },
  })
  expect((await rpc.closed).code).toBe(4401)
})

test('auth cannot be dropped together with a change of host, which would not take effect', async () => {
  const targets = { t: line(await startLineMock()) }
  const { reload } = await startGateway({ targets, auth: 'none' })
  await expect(reload({ targets, listen: { host: 'localhost' } })).rejects.toThrow('restart')
})

describeWith(['openssl'], 'a new certificate', () => {
  test('is served after a reload', async () => {
    const targets = { t: line(await startLineMock()) }
    const [first, second] = [makeCertificate('first.test'), makeCertificate('second.test')]
    const { port, reload } = await startGateway({ targets, listen: { tls: first.files } })
    await reload({ targets, listen: { tls: second.files } })
    const socket = connect({ port, host: '127.0.0.1', servername: 'second.test', ca: second.cert })
    await once(socket, 'secureConnect')
    expect(socket.getPeerCertificate().subject.CN).toBe('second.test')
    socket.destroy()
  })
})
