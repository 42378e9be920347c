import { createServer } from 'node:net'
import { expect, test } from 'vitest'
import { runCli, startCli, tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { ask, occupy } from './exchange.js'

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d$/

test('listen prints its address, answers, pauses, continues and stops', async () => {
  const run = await startCli(['listen', '--port', '0'])
  expect(await ask(run.url, 'GETDATETIME<EOF>')).toMatch(TIME)
  run.child.kill('SIGUSR2')
  await expect.poll(() => run.stderr).toContain('paused')
  const waiting = ask(run.url, 'GETDATETIME<EOF>')
  run.child.kill('SIGCONT')
  expect(await waiting).toMatch(TIME)
  run.child.kill('SIGTERM')
  expect(await run.exited).toBe(0)
  expect(run.stderr).toMatch(/paused.*continued.*stopped/s)
})

test('listen can keep connections, ask for a login and push the time', async () => {
  const flags = ['--keep-alive', '--login', 'me', '--clock-port', '0']
  const run = await startCli(['listen', '--port', '0', ...flags], { GANGWAY_PASSWORD: 'hunter2' })
  expect(await ask(run.url, 'GETDATETIME<EOF>')).toMatch(/^ERROR/)
  expect((await ask(run.url, 'LOGIN##me##hunter2<EOF>GETDATETIME<EOF>')).split('<EOF>')[1]).toMatch(TIME)
  expect(run.stdout).toMatch(/^127.0.0.1:\d+ clock$/m)
  expect(run.stderr).not.toContain('hunter2')
})

test('listen opens every port of an XML file, or says which is taken', async () => {
  const servers = [createServer(), createServer()]
  const ports = await Promise.all(servers.map(occupy))
  const listeners = ports.map((port) => `<Listener><Port>${port}</Port><MaxConnections>2</MaxConnections></Listener>`)
  const args = [
    'listen',
    '--config',
    tempFile('a.xml', `<Configuration><Listeners>${listeners.join('')}</Listeners></Configuration>`),
  ]
  expect(await runCli(args)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`${ports[0]}: the port is in use`),
  })
  for (const server of servers) server.close()
  const run = await startCli(args)
  for (const port of ports) expect(await ask(`127.0.0.1:${port}`, 'GETDATETIME<EOF>')).toMatch(TIME)
  await expect.poll(() => run.stderr.match(/"maxConnections":2/g)).toHaveLength(2)
})

test('probe prints a target that check accepts', async () => {
  const { url } = await startCli(['listen', '--port', '0'])
  const probe = await runCommand(['probe', url, '--send', 'GETDATETIME'])
  expect(probe.status).toBe(0)
  const { targets } = JSON.parse((await runCommand(['check', tempFile('a.yaml', probe.stdout)])).stdout)
  expect(Object.values(targets)).toMatchObject([{ request: { delimiter: '<EOF>' }, connection: 'per-command' }])
})
