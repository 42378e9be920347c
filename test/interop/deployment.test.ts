import { execFileSync, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { request } from 'node:https'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { json, text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { startListener } from '../listener/client.js'
import { openPage } from '../support/browser.js'
import { codeBlocks, replacing } from '../support/manual.js'
import { describeWith, findProgram } from '../support/programs.js'
import { temporaryFolder } from '../support/servers.js'
import { startNginx } from './nginx.js'
import { serveYaml } from './recipe.js'

const KEY = 'a-key-that-only-this-test-knows-0123456789'

async function deploy(listenerPort = undefined, changes = {}) {
  const plant = listenerPort ?? (await startListener({ commands: { PING: () => 'PONG' } })).port
  const yaml = replacing(codeBlocks('deployment.md', 'yaml')[0], { ':15000': `:${plant}`, ...changes })
  const gateway = await serveYaml(yaml, { environment: { OPS_KEY: KEY } })
  const files = temporaryFolder()
  const certify = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem'
  const names = '-subj /CN=gateway.example -addext subjectAltName=IP:127.0.0.1'
  execFileSync(findProgram('openssl'), `${certify} ${names}`.split(' '), { cwd: files, stdio: 'ignore' })
  const nginx = await startNginx((port) =>
    replacing(codeBlocks('deployment.md', 'nginx')[0], {
      ':8080': `:${gateway.port}`,
      'listen 443': `listen 127.0.0.1:${port}`,
      '/etc/gangway': files,
      '/var/log/nginx': files,
    }),
  )
  const origin = `https://${nginx.address}`
  const ca = readFileSync(join(files, 'cert.pem'))
  const post = async (body, headers = {}) => {
    const all = { authorization: `Bearer ${KEY}`, 'content-type': 'application/json', ...headers }
    const sent = request(`${origin}/gangway/api/targets/plant/call`, { method: 'POST', ca, headers: all, agent: false })
    return (await once(sent.end(JSON.stringify(body)), 'response'))[0]
  }
  /** Resolves with the reply to a command, or with the code of the close or the error that came in its place. */
  const ping = (options = {}) => {
    const socket = new WebSocket(`wss://${nginx.address}/gangway/ws/plant?token=${KEY}`, { ca, ...options })
    onTestFinished(() => socket.terminate())
    const outcome = new Promise((resolve) => {
      socket.on('open', () => socket.send('PING')).on('message', (reply) => resolve(String(reply)))
      socket.on('close', resolve).on('error', ({ message }) => resolve(message))
    })
    return Object.assign(outcome, { socket })
  }
  return { origin, post, ping, accessLog: () => readFileSync(join(files, 'gangway.log'), 'utf8') }
}

describeWith(['nginx', 'openssl'], 'behind nginx', () => {
  test('HTTP calls pass, and need the key', async () => {
    const { post } = await deploy()
    expect(await json(await post({ command: 'PING' }))).toMatchObject({ text: 'PONG' })
    expect((await post({ command: 'PING' }, { authorization: '' })).resume().statusCode).toBe(401)
  })

  test("the public origin is the gateway's own, and no header makes another one so", async () => {
    const { origin, ping } = await deploy()
    expect(await ping({ origin })).toBe('PONG')
    const headers = { 'x-forwarded-host': 'other.example' }
    expect(await ping({ origin: 'https://other.example', headers })).toBe('Unexpected server response: 403')
  })

  // Only Linux has all of 127.0.0.0/8 on its loopback interface.
  test.runIf(process.platform === 'linux')('a limit counts the address of the client, whatever it claims', async () => {
    const { ping } = await deploy(undefined, { 'maxClientsPerAddress: 100': 'maxClientsPerAddress: 1' })
    expect(await ping({ localAddress: '127.0.0.2' })).toBe('PONG')
    expect(await ping({ localAddress: '127.0.0.3' })).toBe('PONG')
    expect([4429, 4503]).toContain(
      await ping({ localAddress: '127.0.0.2', headers: { 'x-forwarded-for': '127.0.0.4' } }),
    )
  })

  test('a token in the query stays out of the access log', async () => {
    const { ping, accessLog } = await deploy()
    const reply = ping()
    await reply
    reply.socket.close()
    await expect.poll(accessLog).toContain('GET /gangway/ws/plant 101')
    expect(accessLog()).not.toContain(KEY)
  })

  test('a streamed reply passes as it comes, and one that fails does not look complete', async () => {
    const listener = createServer((socket) => socket.once('data', () => socket.write('the first part')))
    onTestFinished(() => void listener.close())
    await once(listener.listen(0, '127.0.0.1'), 'listening')
    const connected = once(listener, 'connection')
    const { post } = await deploy(listener.address().port)
    const response = await post({ command: 'DUMP' }, { accept: 'application/octet-stream' })
    await once(response, 'readable')
    expect(String(response.read())).toMatch(/^the first/)
    const [socket] = await connected
    socket.resetAndDestroy()
    await expect(text(response)).rejects.toThrow('aborted')
  })
})

describeWith(['nginx', 'openssl', 'chromium'], 'the console behind nginx', () => {
  test('signs in and runs a command, with every request under the base path', async () => {
    const { origin } = await deploy()
    const { page, problems, requests } = await openPage({ ignoreHTTPSErrors: true })
    await page.goto(`${origin}/gangway`)
    for (const [field, value] of [
      [page.locator('input[type=password]'), KEY],
      [page.getByLabel('Command', { exact: true }), 'PING'],
    ]) {
      await field.fill(value)
      await field.press('Enter')
    }
    await page.getByText('PONG').first().waitFor()
    expect(problems).toEqual([])
    expect(requests.filter((url) => !url.replace(/^wss/, 'https').startsWith(`${origin}/gangway`))).toEqual([])
  })
})

describeWith(['systemd-analyze'], 'the unit', () => {
  test('systemd finds no fault in it', () => {
    const unit = join(temporaryFolder(), 'gangway.service')
    const shipped = readFileSync(new URL('../../docs/gangway.service', import.meta.url), 'utf8')
    writeFileSync(unit, replacing(shipped, { '/usr/local/bin/gangway': process.execPath }))
    const { status, stderr } = spawnSync(findProgram('systemd-analyze'), ['verify', unit], { encoding: 'utf8' })
    expect([status, stderr.split('\n').filter((line) => line.includes('gangway.service'))]).toEqual([0, []])
  })
})
