// The longest stall of the event loop while a large gateway describes its targets, or reloads its settings.
import { fork } from 'node:child_process'
import { on, once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { get } from 'node:http'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import WebSocket from 'ws'
import { stringify } from 'yaml'
import { likeTargets, unlikeTargets } from '../support/fleet.js'
import { cores } from './contenders.js'
import { printHead, printRow, shown } from './table.js'

const FLEETS = {
  '1,000 like targets': () => likeTargets(1000),
  '5,000 like targets': () => likeTargets(5000),
  '1,000 unlike targets': () => unlikeTargets(1000),
  '3,000 distinct commands': () => unlikeTargets(150),
}

const download = (path) => (gateway) =>
  new Promise((done, failed) => {
    get(gateway.url + path, (response) => {
      let bytes = 0
      response.on('data', ({ length }) => (bytes += length)).on('error', failed)
      response.on('end', () => (response.statusCode === 200 ? done(bytes) : failed(new Error('It was refused'))))
    }).on('error', failed)
  })

async function askForTargets({ url }) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}ws`, { maxPayload: 0 })
  await once(socket, 'open')
  socket.send('{"jsonrpc":"2.0","id":1,"method":"targetChanges"}')
  const [{ length }] = await once(socket, 'message')
  socket.terminate()
  return length
}

const tenAtOnce = (ask) => async (gateway) => (await Promise.all(Array.from({ length: 10 }, () => ask(gateway))))[0]

const JOBS = {
  'reload, unchanged': (gateway) => gateway.reload(),
  'reload, one target changed': (gateway) => {
    gateway.settings.targets.t0.timeout = '7s'
    gateway.save()
    return gateway.reload()
  },
  '`/metrics`': download('metrics'),
  '`/api/targets`': download('api/targets'),
  '`targetChanges`, ten at once': tenAtOnce(askForTargets),
  '`openapi.json`': download('api/openapi.json'),
  '`asyncapi.json`': download('api/asyncapi.json'),
}

async function start(checkout, file, settings, nodeFlags) {
  const save = () => writeFileSync(file, stringify(settings, { aliasDuplicateObjects: false }))
  save()
  const child = fork(resolve(checkout, 'dist/server/cli/main.js'), ['--config', file, '--port', '0'], {
    // On one core, the threads that compress and collect garbage would pass for stalls.
    execPath: 'taskset',
    execArgv: [
      '-c',
      `${cores.proxy},${cores.driver}`,
      process.execPath,
      ...nodeFlags,
      '--import',
      new URL('./stall-probe.js', import.meta.url).href,
    ],
    silent: true,
  })
  const exited = once(child, 'exit')
  const log = createInterface(child.stderr)
  const [url] = await once(createInterface(child.stdout), 'line')
  return {
    url,
    settings,
    save,
    exited,
    async reload() {
      child.kill('SIGHUP')
      for await (const [line] of on(log, 'line')) {
        if (line.includes('settings reloaded')) return
        if (line.includes('settings not reloaded')) throw new Error(line)
      }
    },
    async look() {
      child.send('look')
      return (await once(child, 'message'))[0]
    },
    stop: () => child.kill() && exited,
  }
}

async function measure(name, gateway) {
  for (const [job, run] of Object.entries(JOBS)) {
    await gateway.look()
    const began = performance.now()
    const bytes = await Promise.race([run(gateway), gateway.exited.then(() => 'died')]).catch(() => 'failed')
    if (typeof bytes === 'string') return printRow(name, job, bytes, '', '', '')
    const seconds = (performance.now() - began) / 1000
    const { stall, peakKiB } = await gateway.look()
    printRow(name, job, ...[stall, seconds, bytes / 1e6, peakKiB / 1024].map(shown))
  }
}

export async function stalls({ against, nodeFlags, fleets = Object.keys(FLEETS) }) {
  const folder = mkdtempSync(join(tmpdir(), 'gangway-bench-'))
  for (const checkout of [join(import.meta.dirname, '../..'), ...(against ? [against] : [])]) {
    printHead(`Stalls of ${checkout}`, 'job', 'longest stall, ms', 'in all, s', 'MB', 'peak MiB so far')
    for (const name of fleets) {
      const gateway = await start(checkout, join(folder, 'gangway.yaml'), FLEETS[name](), nodeFlags)
      await measure(name, gateway).finally(gateway.stop)
    }
  }
  rmSync(folder, { recursive: true })
}
