import { once } from 'node:events'
import { setImmediate as turn } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { ask, dial, heldCommand, startListener } from './client.js'

const commands = { Echo: (args) => args }

describe('one request a connection', () => {
  test('the reply has no terminator, and the name matches in any letter case', async () => {
    const { port } = await startListener({ commands })
    expect(await ask(port, 'eCHO##a####ä<EOF>')).toBe('a####ä')
  })

  test('a request may arrive a byte at a time', async () => {
    const { port } = await startListener({ commands })
    const { socket, ended } = await dial(port)
    for (const byte of Buffer.from('ECHO##あ<EOF>')) {
      socket.write(Buffer.of(byte))
      await turn()
    }
    expect(await ended).toBe('あ')
  })

  test('what follows the request is not run, and costs no reply', async () => {
    const { port } = await startListener({ commands })
    expect(await ask(port, `ECHO##1<EOF>ECHO##2<EOF>${'x'.repeat(1 << 20)}`)).toBe('1')
  })

  test('a client that half-closes gets its reply', async () => {
    const { calls, command } = heldCommand()
    const { port } = await startListener({ commands: { HOLD: command } })
    const { socket, ended } = await dial(port)
    await once(socket.end('HOLD##late<EOF>'), 'finish')
    await expect.poll(() => calls.length).toBe(1)
    calls[0].finish()
    expect(await ended).toBe('late')
  })

  test.each(['NOPE', '', 'constructor'])('the unknown command %j gets a close without a byte', async (name) => {
    const { port, logged } = await startListener()
    expect(await ask(port, `${name}<EOF>`)).toBe('')
    expect(logged.at(-1)).toMatchObject({ message: 'unknown command', command: name.toUpperCase() })
  })

  test('a request that is cut short is not run', async () => {
    const { port } = await startListener({ commands })
    const { socket, ended } = await dial(port)
    socket.end('ECHO##1<EO')
    expect(await ended).toBe('ERROR##the stream closed in the middle of a frame')
  })

  test('a large reply arrives whole', async () => {
    const { port } = await startListener({ commands: { BIG: () => 'x'.repeat(10 << 20) } })
    expect((await ask(port, 'BIG<EOF>')).length).toBe(10 << 20)
  })

  test.each([
    ['throws', () => Promise.reject(new Error('the disk is full')), 'the disk is full'],
    ['returns the terminator', () => 'a<EOF>b', 'cannot hold <EOF>'],
    ['returns an item with the separator', () => ['a##b', 'c'], 'cannot hold ##'],
    ['returns a number', () => 5, 'must be a string'],
  ])('when a command %s, the client learns that and the log learns why', async (_, command, cause) => {
    const { port, logged } = await startListener({ commands: { GETDATETIME: command } })
    expect(await ask(port, 'GETDATETIME<EOF>')).toBe('ERROR##the command failed')
    expect(logged).toContainEqual(expect.objectContaining({ error: expect.stringContaining(cause) }))
  })
})

describe('limits', () => {
  test('a request may be exactly as large as the limit', async () => {
    const { port } = await startListener({ commands, maxRequest: 8 })
    expect(await ask(port, 'ECHO##12<EOF>')).toBe('12')
    expect(await ask(port, 'ECHO##123<EOF>')).toBe('ERROR##a frame is over the limit of 8 bytes')
  })

  test('a client that is still sending an oversized request can read the reason', async () => {
    const { port } = await startListener()
    const { socket, ended } = await dial(port, { allowHalfOpen: true })
    // More than the kernel buffers, and nothing is read until the last byte has left.
    socket.pause()
    await once(socket.end(Buffer.alloc(32 << 20, 'x')), 'finish')
    socket.resume()
    expect(await ended).toBe('ERROR##a frame is over the limit of 65536 bytes')
  })

  test('a refused client that never stops sending is cut off', async () => {
    const { port } = await startListener({ maxRequest: 8, requestTimeout: 300 })
    const { socket, ended } = await dial(port, { allowHalfOpen: true })
    await expect.poll(() => socket.destroyed || void socket.write('0123456789abcdef')).toBe(true)
    expect(await ended).toMatch(/^ERROR##/)
  })

  test('a trickle does not extend the time for a request', async () => {
    const { port } = await startListener({ requestTimeout: 200 })
    const client = await dial(port)
    await expect.poll(() => client.received || void client.socket.write('x')).toBe('ERROR##no whole request in 200 ms')
  })

  test('a command that never ends gives up its turn', async () => {
    const { port } = await startListener({
      ports: [{ port: 0, maxConnections: 1 }],
      requestTimeout: 300,
      commands: { ...commands, HOLD: heldCommand().command },
    })
    expect(await ask(port, 'HOLD<EOF>')).toBe('ERROR##the command took more than 300 ms')
    expect(await ask(port, 'ECHO##next<EOF>')).toBe('next')
  })

  test('a reply that the client does not read in time ends in a reset, not as a short success', async () => {
    const { listener, port, logged } = await startListener({
      requestTimeout: 500,
      commands: { BIG: () => 'x'.repeat(32 << 20) },
    })
    const client = await dial(port, { allowHalfOpen: true })
    client.socket.pause().write('BIG<EOF>')
    await expect.poll(() => logged.at(-1).message).toBe('answered')
    await listener.stop()
    const [error] = await once(client.socket.end('?'), 'error')
    expect(error.code).toBe('ECONNRESET')
  })
})

describe('keepAlive', () => {
  test('answers in order, each reply with a terminator', async () => {
    const { calls, command } = heldCommand()
    const { port } = await startListener({ keepAlive: true, commands: { ...commands, HOLD: command } })
    const { socket, ended } = await dial(port)
    socket.end('HOLD##1<EOF>\r\nECHO<EOF>ECHO##3<EOF>')
    await expect.poll(() => calls.length).toBe(1)
    calls[0].finish()
    expect(await ended).toBe('1<EOF><EOF>3<EOF>')
  })

  test('the time for a request runs from its first byte', async () => {
    const { port } = await startListener({ keepAlive: true, requestTimeout: 200, commands })
    const [idle, slow] = [await dial(port), await dial(port)]
    slow.socket.write('ECH')
    expect(await slow.ended).toBe('ERROR##no whole request in 200 ms<EOF>')
    idle.socket.end('ECHO##still here<EOF>')
    expect(await idle.ended).toBe('still here<EOF>')
  })

  test('a client that reads no replies has no more commands run', async () => {
    let runs = 0
    const BIG = () => String(runs++).padEnd(1 << 20)
    const { port, logged } = await startListener({ keepAlive: true, requestTimeout: 300, commands: { BIG } })
    const { socket } = await dial(port)
    socket.pause().write('BIG<EOF>'.repeat(500))
    await expect.poll(() => logged.at(-1).message).toBe('dropped a client that does not read')
    expect(runs).toBeLessThan(100)
  })
})

describe('login', () => {
  const login = { user: 'ops', password: 'open##sesame' }

  test('comes first, and stays out of the log', async () => {
    const { port, logged } = await startListener({ login, commands })
    expect(await ask(port, 'login##ops##open##sesame<EOF>ECHO##in<EOF>')).toBe('OK<EOF>in')
    await ask(port, 'LOGIN##ops##open##sesame<EOF>LOGIN ops open##sesame<EOF>')
    expect(JSON.stringify(logged)).not.toMatch(/open|sesame/i)
  })

  test.each([
    ['ECHO##in', 'log in first'],
    ['LOGIN', 'wrong user or password'],
    ['LOGIN##ops##open', 'wrong user or password'],
    ['LOGIN##OPS##open##sesame', 'wrong user or password'],
  ])('%s is refused, and nothing behind it runs', async (first, reason) => {
    const { port } = await startListener({ login, commands, keepAlive: true })
    expect(await ask(port, `${first}<EOF>ECHO##in<EOF>`)).toBe(`ERROR##${reason}<EOF>`)
  })

  test('a silent client does not keep its turn', async () => {
    const { port } = await startListener({ login, keepAlive: true, requestTimeout: 100 })
    expect(await (await dial(port)).ended).toBe('ERROR##no whole request in 100 ms<EOF>')
  })
})
