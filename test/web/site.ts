// A gateway with one of everything behind it, for the client library's tests and the console's.
import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { onTestFinished } from 'vitest'
import { builtInTargets } from '../../server/cli/built-in.js'
import { createListener } from '../../server/listener/index.js'
import { startGateway } from '../support/gateway.js'
import { deadAddress } from '../support/mock.js'
import { reservePort } from '../support/ports.js'

export const KEYS = { admin: 'admin-key-0123456789abcdef', viewer: 'viewer-key-0123456789abcdef' }

export const guarded = {
  auth: {
    keys: [
      { name: 'ada', key: KEYS.admin, role: 'admin' },
      { name: 'vic', key: KEYS.viewer, role: 'viewer' },
    ],
  },
  roles: { admin: { allow: { '*': ['*'] }, admin: true }, viewer: { allow: { local: ['GETDATETIME'] } } },
}

export async function serve(handle: (socket: Socket) => void = () => {}) {
  const sockets = new Set<Socket>()
  const server = createServer((socket) => {
    sockets.add(socket)
    handle(socket.on('error', () => {}).on('close', () => sockets.delete(socket)))
  })
  const cut = () => {
    for (const socket of sockets) socket.destroy()
  }
  const close = () => {
    cut()
    server.close()
  }
  onTestFinished(close)
  await once(server.listen(await reservePort(), '127.0.0.1'), 'listening')
  return { address: `127.0.0.1:${(server.address() as AddressInfo).port}`, sockets, cut, close }
}

/** The network between a client and a gateway. It can lose its connections, refuse new ones, or go silent. */
export async function startRelay(port: number) {
  const relay = { refusing: false, dials: 0 }
  const server = await serve((near) => {
    relay.dials++
    if (relay.refusing) return near.destroy()
    const far = connect(port, '127.0.0.1').on('error', () => {})
    near.on('close', () => far.destroy()).pipe(far)
    far.on('close', () => near.end()).on('data', (data) => near.isPaused() || near.write(data))
    far.on('drain', () => near.resume())
  })
  const silence = () => {
    for (const socket of server.sockets) socket.unpipe().pause()
  }
  return Object.assign(relay, { url: `http://${server.address}`, cut: server.cut, silence })
}

export async function startSite(settings: object = {}) {
  /** What the plant was asked, and what it answers to READ. */
  const plant = { asked: [] as string[], reading: '21.5 C' as string | string[], release: () => {} }
  const noted = (name: string, answer: (args: string[]) => unknown) => (args: string[]) => {
    plant.asked.push([name, ...args].join(' '))
    return answer(args) as string
  }
  const held: (() => void)[] = []
  plant.release = () => {
    for (const answer of held.splice(0)) answer()
  }
  const listener = createListener({
    ports: [{ port: 0 }],
    clockPort: 0,
    commands: {
      ECHO: noted('ECHO', (args) => args),
      READ: noted('READ', () => plant.reading),
      VALVE: noted('VALVE', () => 'OK'),
      UNLOCK: noted('UNLOCK', () => 'OK'),
      HOLD: noted('HOLD', () => new Promise((resolve) => held.push(() => resolve('released')))),
    },
  })
  await listener.start()
  onTestFinished(() => {
    plant.release()
    return listener.stop()
  })
  const address = `127.0.0.1:${listener.ports[0]}`
  const ticker = await serve()
  const mirror = await serve((socket) => socket.pipe(socket))
  const targets = {
    ...builtInTargets(listener),
    plant: {
      address,
      maxConnections: 1,
      commands: {
        READ: { description: 'The boiler temperature', readOnly: true },
        ECHO: { readOnly: true, args: [{ name: 'text', rest: true }] },
        VALVE: {
          description: 'Moves a valve',
          args: [
            { name: 'id', pattern: '^\\d+$' },
            { name: 'position', choices: ['open', 'shut'] },
          ],
        },
        UNLOCK: { args: [{ name: 'user' }, { name: 'password', secret: true }] },
        HOLD: {},
      },
    },
    bare: { address },
    ticker: { address: ticker.address, preset: 'line', connection: 'feed' },
    mirror: { address: mirror.address, preset: 'length', encoding: 'binary' },
    gone: { address: await deadAddress() },
  }
  let running = await startGateway({ targets, ...settings })
  const { url, port } = running
  return {
    url,
    port,
    plant,
    ticker,
    /** Sends lines down the feed, once the gateway has dialled it. */
    async tick(...lines: string[]) {
      while (ticker.sockets.size === 0) await new Promise((resolve) => setTimeout(resolve, 10))
      for (const socket of ticker.sockets) socket.write(`${lines.join('\n')}\n`)
    },
    reload: (changed: object) => running.reload({ targets, ...changed }),
    stop: () => running.gateway.close(),
    async start(changed: object = settings, listen: object = {}) {
      running = await startGateway({ targets, ...changed, listen: { ...listen, port } })
    },
  }
}
