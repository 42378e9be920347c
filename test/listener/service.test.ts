import { describe, expect, test } from 'vitest'
import { createListener } from '../../server/listener/index.js'
import { reservePort } from '../support/ports.js'
import { ask, dial, heldCommand, startListener } from './client.js'

async function startHolding(options = {}) {
  const { calls, command } = heldCommand()
  const commands = { HOLD: command, ECHO: (args) => args }
  return {
    calls,
    ...(await startListener({ ports: [{ port: await reservePort(), maxConnections: 1 }], commands, ...options })),
  }
}

describe('ports', () => {
  test('each serves its own number at once, and the others in order', async () => {
    const ports = [
      { port: 0, maxConnections: 2 },
      { port: 0, maxConnections: 1 },
    ]
    const { listener, port, calls } = await startHolding({ ports })
    const clients = []
    for (const tag of 'abcd') {
      clients.push(await dial(port))
      clients.at(-1).socket.write(`HOLD##${tag}<EOF>`)
    }
    expect(await ask(listener.ports[1], 'ECHO##other<EOF>')).toBe('other')
    for (let done = 0; done < 4; done++) {
      await expect.poll(() => calls.map(({ tag }) => tag).join('')).toBe('abcd'.slice(0, done + 2))
      calls[done].finish()
      expect(await clients[done].ended).toBe('abcd'[done])
    }
  })

  test('200 clients of one place each get their own reply', async () => {
    const { port } = await startHolding()
    const tags = Array.from({ length: 200 }, (_, i) => String(i))
    expect(await Promise.all(tags.map((tag) => ask(port, `ECHO##${tag}<EOF>`)))).toEqual(tags)
  })

  test('clients that reset, or never close, give up their turn', async () => {
    const { port, calls } = await startHolding()
    const [served, waiting] = [await dial(port), await dial(port)]
    served.socket.write('HOLD<EOF>')
    await expect.poll(() => calls.length).toBe(1)
    waiting.socket.resetAndDestroy()
    served.socket.resetAndDestroy()
    const lingering = await dial(port, { allowHalfOpen: true })
    lingering.socket.write('ECHO##1<EOF>')
    expect([await lingering.ended, await ask(port, 'ECHO##2<EOF>')]).toEqual(['1', '2'])
  })

  test('the wait is bounded in number and in time', async () => {
    const { port } = await startHolding({ keepAlive: true, maxWaiting: 1, requestTimeout: 1000 })
    const [, waiting] = [await dial(port), await dial(port)]
    expect(await ask(port, 'ECHO<EOF>')).toBe('ERROR##too many clients are waiting<EOF>')
    expect(await waiting.ended).toBe('ERROR##the listener is busy<EOF>')
  })

  test('a port in use is named, and the others are given back', async () => {
    const taken = (await startListener()).port
    const opened = []
    const log = { info: ({ port }) => opened.push(port) }
    await expect(
      createListener({ ports: [{ port: await reservePort() }, { port: taken }], log }).start(),
    ).rejects.toMatchObject({
      code: 'EADDRINUSE',
      message: `Cannot listen on 127.0.0.1 port ${taken}: the port is in use`,
    })
    expect((await startListener({ ports: [{ port: opened[0] }] })).port).toBe(opened[0])
  })

  test.each([
    [{ ports: [] }, 'at least one port'],
    [{ ports: [{ port: 70000 }] }, 'port must be a whole number from 0 to 65535, not 70000'],
    [{ ports: [{ port: 0, maxConnections: 0 }] }, 'maxConnections must be'],
    [{ clockPort: '80' }, 'clockPort must be'],
    [{ requestTimeout: Number.POSITIVE_INFINITY }, 'requestTimeout must be'],
    [{ login: { user: 'ops', password: '' } }, 'login needs a password'],
    [{ commands: { 'A##B': () => '' } }, 'No request could name'],
    [{ commands: { A: 'text' } }, 'must be a function'],
  ])('%j is refused', (options, message) => {
    expect(() => createListener(options)).toThrow(message)
  })
})

describe('pause and stop', () => {
  test('a pause finishes what is under way, and holds the rest until continue', async () => {
    const { listener, port, calls } = await startHolding({ ports: [{ port: await reservePort() }], keepAlive: true })
    const kept = await dial(port)
    kept.socket.write('HOLD##1<EOF>ECHO##2<EOF>')
    await expect.poll(() => calls.length).toBe(1)
    listener.pause()
    const fresh = await dial(port)
    fresh.socket.write('ECHO##3<EOF>')
    calls[0].finish()
    await expect.poll(() => kept.received).toBe('1<EOF>')
    expect([fresh.received, listener.clients.length]).toEqual(['', 1])
    listener.continue()
    await expect.poll(() => [kept.received, fresh.received]).toEqual(['1<EOF>2<EOF>', '3<EOF>'])
  })

  test('a client that waits out a pause is told so', async () => {
    const { listener, port } = await startHolding({ requestTimeout: 100 })
    listener.pause()
    expect(await ask(port, 'ECHO<EOF>')).toBe('ERROR##the listener is paused')
  })

  test('stop answers the command under way and turns the waiting away; start works again', async () => {
    const { listener, port, calls } = await startHolding()
    const [served, waiting] = [await dial(port), await dial(port, { allowHalfOpen: true })]
    served.socket.write('HOLD##last<EOF>')
    await expect.poll(() => calls.length).toBe(1)
    const restarted = Promise.all([listener.stop(), listener.start()])
    expect(await waiting.ended).toBe('ERROR##the listener is stopping')
    calls[0].finish()
    expect(await served.ended).toBe('last')
    await restarted
    expect(await ask(listener.ports[0], 'ECHO##back<EOF>')).toBe('back')
  })

  test('stop closes an idle kept connection without a word', async () => {
    const { listener, port } = await startHolding({ keepAlive: true })
    const { ended } = await dial(port)
    await expect.poll(() => listener.clients.length).toBe(1)
    await listener.stop()
    expect(await ended).toBe('')
  })
})

describe('push', () => {
  test('reaches one client, and a broadcast all who are logged in', async () => {
    const login = { user: 'u', password: 'p' }
    const ME = (_, client) => String(client.push(`hello ${client.address}`))
    const { listener, port } = await startListener({ keepAlive: true, login, commands: { ME } })
    const [first, second, stranger] = [await dial(port), await dial(port), await dial(port)]
    first.socket.write('LOGIN##u##p<EOF>ME<EOF>')
    second.socket.write('LOGIN##u##p<EOF>')
    await expect.poll(() => first.received.includes('true') && second.received).toBe('OK<EOF>')
    const { clients } = listener
    expect(listener.broadcast('news')).toBe(2)
    await listener.stop()
    expect(await first.ended).toBe('OK<EOF>hello 127.0.0.1<EOF>true<EOF>news<EOF>')
    expect(await second.ended).toBe('OK<EOF>news<EOF>')
    expect(await stranger.ended).not.toContain('news')
    expect(clients.map((client) => client.push('too late'))).toEqual([false, false])
  })

  test('a client that does not read is dropped, alone', async () => {
    const { listener, port } = await startListener({ keepAlive: true, maxUnsent: 4 << 20 })
    const [stalled, reading] = [await dial(port), await dial(port)]
    stalled.socket.pause()
    await expect.poll(() => listener.clients.length).toBe(2)
    const text = 'x'.repeat(1 << 20)
    let reached = 2
    for (let sent = 1; sent <= 64 && reached === 2; sent++) {
      reached = listener.broadcast(text)
      await expect.poll(() => reading.received.length).toBe(sent * (text.length + 5))
    }
    expect(reached).toBe(1)
  })

  test('refuses what a client could not tell from a reply', () => {
    expect(() => createListener().broadcast('news')).toThrow('keepAlive')
    expect(() => createListener({ keepAlive: true }).broadcast('a<EOF>b')).toThrow('cannot hold <EOF>')
  })
})
