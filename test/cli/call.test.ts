import { createServer as createHttpServer } from 'node:http'
import { createServer } from 'node:net'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { startGateway } from '../support/gateway.js'
import { occupy, startEcho } from './exchange.js'

async function startWithEcho(settings = {}) {
  return startGateway({ targets: { echo: { address: (await startEcho()).address } }, ...settings })
}

/** A target whose listener answers every request with these bytes. */
async function startAnswering(bytes, keys = {}) {
  const port = await occupy(createServer((socket) => socket.once('data', () => socket.end(bytes))))
  return startGateway({ targets: { device: { address: `127.0.0.1:${port}`, ...keys } } })
}

test("prints the reply, from any of the gateway's URLs", async () => {
  const { url, ws } = await startWithEcho({ listen: { basePath: '/base' } })
  for (const base of [`${url}/`, `${ws}/ws`, url.replace('http://', '')]) {
    const run = await runCommand(['call', base, 'echo', 'ECHO', '-5', '--', '--json'])
    expect(run).toEqual({ status: 0, stdout: '-5##--json\n', stderr: '' })
  }
  const { stdout } = await runCommand(['call', url, 'echo', '--text', 'ECHO##a##b', '--json'])
  expect(JSON.parse(stdout)).toEqual({ text: 'a##b', fields: ['a', 'b'] })
})

test('says why a call failed, and whether the command may have run', async () => {
  const { url } = await startWithEcho()
  expect(await runCommand(['call', url, 'echo', 'ECHO', 'a<EOF>REBOOT'])).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('(4400 invalid_command; the command was not sent)'),
  })
  const late = await runCommand(['call', url, 'echo', 'HOLD', '--timeout', '1000', '--json'])
  expect(late).toMatchObject({ status: 1, stderr: expect.stringContaining('the command may have run') })
  expect(JSON.parse(late.stdout).error).toMatchObject({ code: 4504, data: { reason: 'timeout', sent: true } })
})

test('takes the token from GANGWAY_TOKEN', async () => {
  const auth = { keys: [{ name: 'ops', key: 'hunter2', role: 'all' }] }
  const { url } = await startWithEcho({ auth, roles: { all: { allow: { '*': ['*'] } } } })
  const args = ['call', url, 'echo', 'ECHO', 'a']
  expect(await runCommand(args)).toMatchObject({ status: 1, stderr: expect.stringMatching(/4401.*GANGWAY_TOKEN/) })
  expect(await runCli(args, { GANGWAY_TOKEN: 'hunter2\n' })).toMatchObject({ status: 0, stdout: 'a\n' })
})

test('a reply cannot drive the terminal, and --json loses nothing of it', async () => {
  const reply = '\x1b[2Ja\rb\x9b\u202e\x7f\r\n\tc'
  const { url } = await startAnswering(reply)
  const plain = await runCommand(['call', url, 'device', 'GET'])
  expect(plain.stdout).toBe('\\u001b[2Ja\\u000db\\u009b\\u202e\\u007f\n\tc\n')
  const { stdout } = await runCommand(['call', url, 'device', 'GET', '--json'])
  expect(stdout).toMatch(/^[ -~]+\n$/)
  expect(JSON.parse(stdout).text).toBe(reply)
})

test('a long reply is printed whole', async () => {
  const { url } = await startAnswering('x'.repeat(4 << 20))
  expect((await runCli(['call', url, 'device', 'GET'])).stdout).toHaveLength((4 << 20) + 1)
})

test('a binary target is called and printed in hex', async () => {
  const keys = { encoding: 'binary', request: { type: 'fixed', size: 3 }, reply: 'close' }
  const { url } = await startAnswering(Buffer.of(0, 0x1b, 0xff), keys)
  expect(await runCommand(['call', url, 'device', '--hex', '0102', 'ff'])).toMatchObject({
    status: 0,
    stdout: '00 1b ff\n',
  })
  expect((await runCommand(['call', url, 'device', '--hex', '012'])).status).toBe(2)
})

test.each([
  ['hangs up', (request) => request.socket.destroy(), /lost the gateway.*may have run/],
  ['is a failing proxy', (_, response) => response.writeHead(502).end('<html>'), /HTTP 502.*may have run/],
  ['is some other site', (_, response) => response.writeHead(404).end('{}'), /HTTP 404.*was not sent/],
  ['answers anything', (_, response) => response.end('{"ok":true}'), /HTTP 200.*not as a gateway does/],
])('a server that %s is no success', async (_, respond, told) => {
  const port = await occupy(createHttpServer(respond))
  const run = await runCommand(['call', `http://127.0.0.1:${port}/?token=hunter2`, 'a', 'B'])
  expect(run).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(told) })
  expect(run.stderr).not.toContain('hunter2')
})

test('a gateway that is down was sent nothing', async () => {
  const { url, gateway } = await startWithEcho()
  await gateway.close()
  const stderr = expect.stringMatching(/cannot reach the gateway.*ECONNREFUSED.*was not sent/)
  expect(await runCli(['call', url, 'echo', 'ECHO'])).toMatchObject({ status: 1, stderr })
})
