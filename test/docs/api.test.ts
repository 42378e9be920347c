import { expect, test } from 'vitest'
import { errorCodes } from '../../protocol/errors.js'
import { serveYaml } from '../interop/recipe.js'
import { startListener } from '../listener/client.js'
import { codeBlocks, readPage, replacing, runExample } from '../support/manual.js'
import { startMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { openSocket } from '../support/rpc.js'
import { runCommands } from './terminal.js'

const page = readPage('api.md')
const EPOCH = '5f3a9c01d2e4'

async function start() {
  const commands = { GETPROCESSLIST: () => ['pumpd', 'sshd'], GETSERVICESTATUS: () => 'Running' }
  const plant = await startListener({ commands })
  const alarms = await startMock((socket) => socket.write('door open\r\ndoor shut\r\n'))
  const device = await startMock((socket) => socket.on('data', ([byte]) => socket.write(Buffer.of(byte + 1))))
  const ports = { ':15000': `:${plant.port}`, ':15001': `:${alarms.port}`, ':15002': `:${device.port}` }
  return serveYaml(replacing(codeBlocks('api.md', 'yaml')[0], ports))
}

test.each(['JSON-RPC', 'Subscriptions', 'Watches'])('the exchange under "%s" in docs/api.md', async (heading) => {
  const { socket, messages } = await openSocket(`${(await start()).url}ws`)
  let epoch = EPOCH
  for (const line of codeBlocks('api.md', 'text', heading)[0].trim().split('\n')) {
    if (line.startsWith('>')) socket.send(line.slice(2).replace(EPOCH, epoch))
    else {
      await expect.poll(() => messages).not.toEqual([])
      const message = messages.shift() as string
      epoch = /"cursor":"(.+?)-\d+"/.exec(message)?.[1] ?? epoch
      expect(`< ${message.replace(epoch, EPOCH)}`).toBe(line)
    }
  }
})

test.each(['Plain messages', 'Raw tunnel'])('the script under "%s" in docs/api.md', async (heading) => {
  const code = replacing(codeBlocks('api.md', 'js', heading)[0], { ':8080': `:${(await start()).port}` })
  // Node 20 has no WebSocket of its own.
  await runExample(`import { WebSocket } from 'ws'\n${code}`)
})

describeWith(['curl'], 'the commands in docs/api.md', () => {
  test('print what it says', async () => runCommands('api.md', (await start()).url))
})

test('docs/api.md lists every error with its code', () => {
  const listed = [...page.matchAll(/^\| (\d+) \| `(\w+)` \|/gm)].map(([, code, reason]) => [reason, Number(code)])
  expect(Object.fromEntries(listed)).toEqual(errorCodes)
})

test('each subprotocol in docs/api.md is echoed on its route', async () => {
  const { url } = await start()
  const rows = [...page.matchAll(/^\| `\/((?:raw|ws)[/A-Z]*)` \| `(.+)` \|$/gm)]
  expect(rows).toHaveLength(3)
  for (const [, route, names] of rows) {
    for (const name of names.split('`, `')) {
      const { socket } = await openSocket(url + route.replace('TARGET', 'device'), { protocols: ['other', name] })
      expect(socket.protocol).toBe(name)
    }
  }
})
