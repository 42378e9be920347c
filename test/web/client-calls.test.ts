import { describe, expect, it, onTestFinished } from 'vitest'
import { connect, GangwayError } from '../../web/client/index.js'
import { guarded, KEYS, serve, startRelay, startSite } from './site.js'

function open(url, options = {}) {
  const client = connect(url, options)
  onTestFinished(() => client.close())
  return client
}

const echo = (text) => ({ target: 'plant', command: 'ECHO', args: [text] })
const hold = { target: 'plant', command: 'HOLD' }

describe('connect', () => {
  it('takes an http or ws URL, with or without /ws, under a base path', async () => {
    const { url } = await startSite({ listen: { basePath: '/gate' } })
    const ws = url.replace('http', 'ws')
    for (const form of [url, `${url}/`, `${url}/ws`, ws, `${ws}/ws`, `${ws}/ws/`, new URL(`${url}/#dashboard`)]) {
      expect(await open(form).call(echo('a##b'))).toEqual({ text: 'a##b', fields: ['a', 'b'] })
    }
  })

  it('refuses what is no URL of a gateway', () => {
    expect(() => connect('localhost:8080')).toThrow('starts with http, https, ws or wss')
  })

  it('reports its states, and fails calls once closed', async () => {
    const states = []
    const client = open((await startSite()).url, { onState: (state) => states.push(state) })
    expect(client.state).toBe('connecting')
    expect((await client.targets()).map(({ name }) => name)).toContain('plant')
    client.close()
    expect(states).toEqual(['open', 'closed'])
    await expect(client.call(echo('x'))).rejects.toMatchObject({ reason: 'cancelled', sent: false })
  })

  it('gives up on a server that accepts and never answers', async () => {
    const client = open(`http://${(await serve()).address}`, { heartbeat: 50 })
    await expect(client.call(echo('x'))).rejects.toMatchObject({ reason: 'unreachable', sent: false })
  })
})

describe('call', () => {
  it('gives each of many calls its own reply', async () => {
    const client = open((await startSite()).url)
    const texts = Array.from({ length: 50 }, (_, index) => `call ${index}`)
    const replies = await Promise.all(texts.map((text) => client.call(echo(text))))
    expect(replies.map(({ text }) => text)).toEqual(texts)
  })

  it('rejects with typed errors', async () => {
    const client = open((await startSite()).url)
    const error = await client.call(echo('a<EOF>b')).catch((caught) => caught)
    expect(error).toBeInstanceOf(GangwayError)
    expect(error).toMatchObject({ code: 4400, reason: 'invalid_command', sent: false })
    await expect(client.call({ target: 'nowhere', text: 'x' })).rejects.toMatchObject({ reason: 'unknown_target' })
    await expect(client.call(echo(1n))).rejects.toMatchObject({ reason: 'invalid_command', sent: false })
  })

  it('says whether a cancelled or timed-out call had left', async () => {
    const { url, plant } = await startSite()
    const client = open(url)
    const [first, second] = [new AbortController(), new AbortController()]
    const running = client.call(hold, { signal: first.signal })
    await expect.poll(() => plant.asked).toEqual(['HOLD'])
    const queued = client.call(echo('never'), { signal: second.signal })
    second.abort()
    await expect(queued).rejects.toMatchObject({ reason: 'cancelled', sent: false })
    await expect(client.call({ ...echo('never'), timeout: 50 })).rejects.toMatchObject({
      reason: 'timeout',
      sent: false,
    })
    await expect(client.call(echo('never'), { signal: second.signal })).rejects.toMatchObject({ sent: false })
    first.abort()
    await expect(running).rejects.toMatchObject({ reason: 'cancelled', sent: true })
    expect(plant.asked).toEqual(['HOLD'])
  })

  it('times out by itself when the gateway is silent', async () => {
    const relay = await startRelay((await startSite()).port)
    const client = open(relay.url)
    await client.targets()
    relay.silence()
    await expect(client.call({ ...hold, timeout: 20 })).rejects.toMatchObject({ reason: 'timeout', sent: true })
  })

  it('is told why the gateway closed over an oversized message', async () => {
    const client = open((await startSite({ limits: { maxMessage: '4KiB' } })).url)
    await expect(client.call(echo('x'.repeat(5000)))).rejects.toMatchObject({ reason: 'too_large' })
    expect((await client.call(echo('small'))).text).toBe('small')
  })
})

describe('a lost link', () => {
  it.each(['cut', 'silence'])('fails the call in flight with sent: true and never resends it (%s)', async (fault) => {
    const { port, plant } = await startSite()
    const relay = await startRelay(port)
    const client = open(relay.url, { heartbeat: 500 })
    const running = client.call(hold)
    await expect.poll(() => plant.asked).toEqual(['HOLD'])
    relay[fault]()
    await expect(running).rejects.toMatchObject({ reason: 'unreachable', sent: true })
    plant.release()
    expect((await client.call(echo('after'))).text).toBe('after')
    expect(plant.asked).toEqual(['HOLD', 'ECHO after'])
  })

  it('does not keep a call for later while the gateway is away, and backs off', async () => {
    const { port, plant } = await startSite()
    const relay = await startRelay(port)
    relay.refusing = true
    const failures = []
    const client = open(relay.url, { onState: () => failures.push(performance.now()) })
    await expect(client.call(echo('stale'))).rejects.toMatchObject({ reason: 'unreachable', sent: false })
    await expect.poll(() => failures.length).toBeGreaterThanOrEqual(4)
    expect(failures[3] - failures[2]).toBeGreaterThan(450)
    relay.refusing = false
    await client.call(echo('fresh'))
    expect(plant.asked).toEqual(['ECHO fresh'])
  })

  it('gets the reply under way at a shutdown, and goes on with the next gateway', async () => {
    const site = await startSite()
    const client = open(site.url)
    const running = client.call(hold)
    await expect.poll(() => site.plant.asked).toEqual(['HOLD'])
    const stopped = site.stop()
    await expect.poll(() => client.state).toBe('reconnecting')
    site.plant.release()
    expect((await running).text).toBe('released')
    await stopped
    await site.start()
    await expect.poll(() => client.state).toBe('open')
    expect((await client.call(echo('again'))).text).toBe('again')
  })
})

describe('tokens', () => {
  it('closes for good when a fixed token is refused', async () => {
    const client = open((await startSite(guarded)).url, { token: 'wrong' })
    await expect(client.call(echo('x'))).rejects.toMatchObject({ reason: 'unauthenticated', sent: false })
    expect(client.state).toBe('closed')
  })

  it('asks a function again after it fails, after a refusal and after a drop', async () => {
    const relay = await startRelay((await startSite(guarded)).port)
    const answers = [() => Promise.reject(new Error('offline')), () => 'wrong', () => KEYS.viewer, () => KEYS.admin]
    const client = open(relay.url, { token: () => answers.shift()() })
    await expect(client.targets()).rejects.toThrow('the token function failed: Error: offline')
    await expect.poll(() => client.identity).toEqual({ name: 'vic', role: 'viewer' })
    relay.cut()
    await expect.poll(() => client.identity).toEqual({ name: 'ada', role: 'admin' })
  })

  it('renews a JWT before it expires, on the same socket', async () => {
    const { SignJWT } = await import('jose')
    const secret = 'a-shared-secret-of-32-bytes-or-more'
    const { url } = await startSite({ ...guarded, auth: { jwt: { secret } } })
    const lives = ['4s', '1h']
    const token = () => {
      const jwt = new SignJWT({ role: 'admin', sub: `for ${lives[0]}` }).setProtectedHeader({ alg: 'HS256' })
      return jwt.setExpirationTime(lives.shift()).sign(new TextEncoder().encode(secret))
    }
    const states = []
    const client = open(url, { token, onState: (state) => states.push(state) })
    await expect.poll(() => client.identity?.name).toBe('for 1h')
    expect(states).toEqual(['open'])
  })

  it('lets only an admin pause and resume', async () => {
    const { url } = await startSite(guarded)
    const admin = open(url, { token: KEYS.admin })
    await expect(open(url, { token: KEYS.viewer }).pause('local')).rejects.toMatchObject({ reason: 'forbidden' })
    await admin.pause('plant')
    await expect(admin.call(echo('x'))).rejects.toMatchObject({ reason: 'paused', sent: false })
    await admin.resume('plant')
    expect((await admin.call(echo('x'))).text).toBe('x')
  })
})
