// Real servers, each on a free loopback port with a folder of its own, and gone when the test finishes.
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { connect, type Server, type Socket } from 'node:net'
import { tmpdir, userInfo } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from './concurrent.js'
import { reservePort } from './ports.js'
import { type ProcessOptions, startProcess } from './processes.js'

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'gangway-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

async function accepts(port: number) {
  const socket = connect(port, '127.0.0.1')
  const connected = await once(socket, 'connect').catch(() => undefined)
  socket.destroy()
  return connected !== undefined
}

/** For a server that takes one client, and might still be busy with a probe when the test dials. */
export async function listens(port: number) {
  if (!existsSync('/proc/net/tcp')) return accepts(port)
  const hex = port.toString(16).toUpperCase().padStart(4, '0')
  return readFileSync('/proc/net/tcp', 'utf8').includes(`:${hex} 00000000:0000 0A`)
}

/** For a server inside the test's own process. `sockets` has every connection so far. */
export async function listenOnLoopback(server: Server) {
  const sockets: Socket[] = []
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})))
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  const port = await reservePort()
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return { port, address: `127.0.0.1:${port}`, sockets }
}

interface ServerOptions extends ProcessOptions {
  port?: number
  folder?: string
  isReady?: (port: number) => Promise<boolean>
}

/** `stop` kills the server, even a frozen one; `start` brings it back on the same port, with nothing remembered. */
export async function startServer(
  program: string,
  argsFor: (port: number, folder: string) => (string | number)[],
  { folder = temporaryFolder(), isReady = accepts, ...options }: ServerOptions = {},
) {
  const port = options.port ?? (await reservePort())
  let current: ReturnType<typeof startProcess> | undefined
  const server = {
    port,
    address: `127.0.0.1:${port}`,
    get pid() {
      return current?.pid as number
    },
    async start() {
      current = startProcess(program, argsFor(port, folder), folder, options)
      await current.until(() => isReady(port))
    },
    async stop(signal?: NodeJS.Signals) {
      await current?.stop(signal)
    },
    async restart() {
      await server.stop()
      await server.start()
    },
  }
  onTestFinished(() => server.stop())
  await server.start()
  return server
}

export async function startRedis(...extra: string[]) {
  const server = await startServer('redis-server', (port) => [
    ...['--port', port, '--bind', '127.0.0.1', '--save', '', '--appendonly', 'no'],
    ...extra,
  ])
  return Object.assign(server, { url: `redis://${server.address}` })
}

export function startMemcached(...extra: string[]) {
  return startServer('memcached', (port) => [
    '-l',
    '127.0.0.1',
    '-p',
    port,
    '-U',
    0,
    '-u',
    userInfo().username,
    ...extra,
  ])
}

/** Delivers into the Maildir `mailbox`. */
export function startSmtp(mailbox: string) {
  const handler = ['--class', 'aiosmtpd.handlers.Mailbox', mailbox]
  return startServer('aiosmtpd', (port) => ['--nosetuid', '--listen', `127.0.0.1:${port}`, ...handler])
}

export function startMosquitto() {
  return startServer('mosquitto', (port, folder) => {
    writeFileSync(join(folder, 'mosquitto.conf'), `listener ${port} 127.0.0.1\nallow_anonymous true\n`)
    return ['-c', 'mosquitto.conf']
  })
}

/** A white desktop of 320 by 240 pixels. */
export async function startVnc(name: string) {
  const server = await startServer('Xvnc', (port) => [
    ...['-displayfd', 1, '-nolisten', 'tcp', '-wr', '-geometry', '320x240', '-desktop', name],
    ...['-interface', '127.0.0.1', '-rfbport', port, '-SecurityTypes', 'None'],
  ])
  // Killed outright, it would leave its display's socket behind.
  onTestFinished(() => server.stop('SIGTERM'))
  return server
}
