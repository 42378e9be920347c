import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { runCli, startCli, tempFile } from '../support/cli.js'
import { call, occupy, startEcho } from './exchange.js'

async function open(url, path) {
  const socket = new WebSocket(url.replace('http', 'ws') + path)
  onTestFinished(() => socket.terminate())
  const messages = []
  socket.on('message', (data) => messages.push(String(data)))
  const closed = once(socket, 'close').then(([code]) => code)
  await once(socket, 'open')
  return { socket, messages, closed }
}

test('gangway alone serves the console, the built-in listener and its clock, twice over', async () => {
  const runs = await Promise.all([startCli(['--port', '0']), startCli(['--port', '0'])])
  for (const run of runs) {
    expect(run.stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\n$/)
    expect((await fetch(run.url)).headers.get('content-type')).toContain('text/html')
    expect((await call(run.url, 'local', 'getprocesslist')).fields.length).toBeGreaterThan(0)
    expect((await call(run.url, 'local', 'GETSERVICESTATUS', 'no-such-service')).text).toBe('Unknown')
    const [local] = await (await fetch(`${run.url}api/targets`)).json()
    expect(local.commands.map(({ readOnly }) => readOnly)).toEqual([true, true, true])
    const { messages } = await open(run.url, 'ws/clock')
    await expect.poll(() => messages[0]).toMatch(/^\d{4}-\d\d-\d\dT/)
    run.child.kill('SIGINT')
    expect(await run.exited).toBe(0)
  }
})

test('HOST:PORT becomes the target "default", in the preset that is asked for', async () => {
  const port = await occupy(createServer((socket) => socket.on('error', () => {}).pipe(socket)))
  const { url } = await startCli([`127.0.0.1:${port}`, '--preset', 'line', '--port', '0'])
  expect(await call(url, 'default', 'get', 'a')).toEqual({ text: 'get a', fields: ['get', 'a'] })
})

test("the listeners' XML gives a target for each port", async () => {
  const { port } = await startEcho()
  const file = tempFile('a.xml', `<Configuration><Listeners><Listener Port="${port}"/></Listeners></Configuration>`)
  const { url } = await startCli(['--config', file, '--port', '0'])
  expect((await call(url, `port-${port}`, 'ECHO', 'a')).text).toBe('a')
})

test('a port in use is a failed run, with a way out', async () => {
  const port = await occupy(createServer())
  const stderr = expect.stringContaining(
    `cannot serve on 127.0.0.1:${port}: the port is in use. Choose another with --port`,
  )
  expect(await runCli(['--port', String(port)])).toEqual({ status: 1, stdout: '', stderr })
})

test('--host beyond loopback does not start without auth, and shows both ways out', async () => {
  const stderr = expect.stringMatching(/^gangway: --host: .*gangway key.*auth: none/s)
  expect(await runCli(['--host', '0.0.0.0', '--port', '0'])).toEqual({ status: 2, stdout: '', stderr })
})

async function startHeldCall(limits) {
  const echo = await startEcho()
  const file = tempFile('a.json', { targets: { echo: { address: echo.address } }, limits })
  const run = await startCli(['--config', file, '--port', '0'])
  const client = await open(run.url, 'ws')
  client.socket.send(
    JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'call', params: { target: 'echo', text: 'HOLD' } }),
  )
  await expect.poll(() => echo.holding).toBe(1)
  run.child.kill('SIGTERM')
  await expect.poll(() => client.messages.join()).toContain('"closing"')
  return { echo, run, client }
}

test('SIGTERM in the middle of a call refuses new clients, delivers the reply and closes 1001', async () => {
  const { echo, run, client } = await startHeldCall()
  const late = await call(run.url, 'echo', 'ECHO', 'late').then(
    ({ error }) => error.data.reason,
    ({ cause }) => cause.code,
  )
  expect(late).toBeOneOf(['shutting_down', 'ECONNREFUSED'])
  echo.release()
  expect(await client.closed).toBe(1001)
  expect(JSON.parse(client.messages.at(-1))).toMatchObject({ id: 1, result: { text: 'released' } })
  expect(await run.exited).toBe(0)
})

test('a call that outlasts drain is answered with an error, and the process ends', async () => {
  const { run, client } = await startHeldCall({ drain: '2s' })
  expect(await run.exited).toBe(0)
  await client.closed
  expect(JSON.parse(client.messages.at(-1)).error.data).toEqual({ reason: 'shutting_down', sent: true })
})

test('a second signal ends the process without the drain', async () => {
  const { run } = await startHeldCall({ drain: '1h' })
  const impatience = setInterval(() => run.child.kill('SIGINT'), 200)
  onTestFinished(() => clearInterval(impatience))
  expect(await run.exited).toBe(1)
  expect(run.stderr).toContain('without waiting')
})

test('SIGHUP reloads the file, and a bad one leaves the old settings running', async () => {
  const { address } = await startEcho()
  const file = tempFile('a.yaml', `targets:\n  old: { address: '${address}' }`)
  const run = await startCli(['--config', file, '--port', '0'])

  writeFileSync(file, `targets:\n  new: { adress: '${address}' }`)
  run.child.kill('SIGHUP')
  await expect.poll(() => run.stderr).toMatch(/not reloaded.*a.yaml:2: .*did you mean/)
  expect((await call(run.url, 'old', 'ECHO', 'a')).text).toBe('a')

  writeFileSync(file, `targets:\n  new: { address: '${address}' }`)
  run.child.kill('SIGHUP')
  await expect.poll(() => run.stderr).toContain('settings reloaded')
  expect((await call(run.url, 'new', 'ECHO', 'b')).text).toBe('b')
  expect((await call(run.url, 'old', 'ECHO', 'a')).error.code).toBe(4404)
})
