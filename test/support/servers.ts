// Real servers, each on a free loopback port with a folder of its own, and gone when the test finishes.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { type AddressInfo, connect, createServer } from 'node:net'
import { tmpdir, userInfo } from 'node:os'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { onTestFinished } from 'vitest'
import { findProgram } from './programs.js'

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'gangway-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

async function accepts(port: number) {
  const socket = connect(port, '127.0.0.1')
  const connected = await once(socket, 'connect').catch(() => undefined)
  socket.destroy()
  return connected !== undefined
}

/** `stop` kills the server, even a frozen one; `start` brings it back on the same port, with nothing remembered. */
export async function startServer(program: string, argsFor: (port: number, folder: string) => (string | number)[]) {
  const folder = temporaryFolder()
  const port = await freePort()
  let child: ChildProcess | undefined
  const running = () => child?.pid !== undefined && child.exitCode === null && child.signalCode === null
  const server = {
    port,
    address: `127.0.0.1:${port}`,
    get pid() {
      return child?.pid as number
    },
    async start() {
      let output = ''
      const keep = (text: unknown) => {
        output = `${output}${text}`.slice(-4000)
      }
      child = spawn(findProgram(program) ?? program, argsFor(port, folder).map(String), { cwd: folder })
      child.on('error', keep)
      for (const stream of [child.stdout, child.stderr]) stream?.on('data', keep)
      const deadline = Date.now() + 20_000
      do {
        await delay(20)
        if (!running() || Date.now() > deadline) throw new Error(`${program} did not start:\n${output}`)
      } while (!(await accepts(port)))
    },
    async stop(signal: NodeJS.Signals = 'SIGKILL') {
      if (running() && child?.kill(signal)) await once(child, 'exit')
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

export function startMemcached() {
  return startServer('memcached', (port) => ['-l', '127.0.0.1', '-p', port, '-U', 0, '-u', userInfo().username])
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
