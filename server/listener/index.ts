// The classic delimited command service: something real to put behind a gateway, and a library to write one's own.
import type { Log } from '../log.js'
import { serveClock } from './clock.js'
import { commandTable } from './commands.js'
import { checkRange, type ListenerClient, type ListenerOptions, limitsOf } from './options.js'
import { Port } from './port.js'
import { encodePush, type Service, Session } from './session.js'
import { SEPARATOR } from './syntax.js'

export type { ListenerClient, ListenerCommand, ListenerOptions } from './options.js'

export interface Listener {
  /** Opens every port, or none. The error of a port that is taken has the `code` `EADDRINUSE`. */
  start(): Promise<void>
  /** Closes the ports, and resolves once the commands under way are answered. It can be started again. */
  stop(): Promise<void>
  /** New clients and requests wait; commands under way finish. */
  pause(): void
  continue(): void
  /** In the order of the options; the real numbers once started. */
  readonly ports: number[]
  readonly clockPort: number | undefined
  /** Those being served, and logged in where that is required. */
  readonly clients: ListenerClient[]
  /** Pushes to every client, and says how many that is. Needs `keepAlive`. */
  broadcast(text: string): number
}

const CLOCK_CLIENTS = 1000
const SILENT: Log = { info() {}, warn() {}, error() {} }

function serviceOf(options: ListenerOptions): Service {
  const { login, keepAlive = false, log = SILENT } = options
  if (login && (!login.user || !login.password || `${login.user}#`.includes(SEPARATOR))) {
    throw new RangeError(`login needs a password, and a user that does not run into ${SEPARATOR}`)
  }
  const commands = commandTable(options.commands)
  return { ...limitsOf(options), login, keepAlive, log, commands, paused: false, clients: new Set() }
}

export function createListener(options: ListenerOptions = {}): Listener {
  const { host = '127.0.0.1', ports: wanted = [{ port: 15000 }], clockPort } = options
  const service = serviceOf(options)
  const ports = wanted.map(
    (port) => new Port({ ...port, host: port.host ?? host }, service, (peer) => new Session(peer, service).run()),
  )
  const clock =
    clockPort === undefined
      ? undefined
      : new Port(
          { host, port: checkRange('clockPort', clockPort, 0, 65535), maxConnections: CLOCK_CLIENTS },
          service,
          serveClock,
        )
  const all = clock ? [...ports, clock] : ports
  if (all.length === 0) throw new RangeError('A listener needs at least one port')

  let running = false
  let latest: Promise<unknown> = Promise.resolve()
  /** Starts and stops happen in the order they were asked for, never at once. */
  const inTurn = (change: () => Promise<void>): Promise<void> => {
    const done = latest.then(change)
    latest = done.catch(() => {})
    return done
  }
  const closePorts = (): Promise<unknown> => Promise.all(all.map((port) => port.stop()))

  return {
    start: () =>
      inTurn(async () => {
        if (running) return
        try {
          for (const port of all) await port.start()
        } catch (error) {
          await closePorts()
          throw error
        }
        running = true
      }),
    stop: () =>
      inTurn(async () => {
        if (!running) return
        await closePorts()
        running = service.paused = false
        service.log.info({}, 'stopped')
      }),
    pause() {
      service.paused = true
      service.log.info({}, 'paused')
    },
    continue() {
      service.paused = false
      service.log.info({}, 'continued')
      for (const port of all) port.continue()
    },
    get ports() {
      return ports.map((port) => port.number)
    },
    get clockPort() {
      return clock?.number
    },
    get clients() {
      return [...service.clients]
    },
    broadcast(text) {
      // Bad text throws whether or not anyone is connected.
      encodePush(text, service)
      return [...service.clients].filter((client) => client.push(text)).length
    },
  }
}
