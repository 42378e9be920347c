import { once } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import { createServer } from 'node:tls'
import { describe, expect, onTestFinished, test } from 'vitest'
import { serveYaml } from '../interop/recipe.js'
import { makeCertificate } from '../support/certificates.js'
import { runCommand } from '../support/command.js'
import { startLineMock, startMock } from '../support/mock.js'
import { startModbusRtu, startModbusTcp } from '../support/modbus.js'
import { describeWith } from '../support/programs.js'
import { answering, callTwice, probe, pushing, startProbed } from './probe-listeners.js'

const NEGOTIATION = '\xff\xfb\x01\xff\xfb\x03\xff\xfd\x18'

function shell({ greeting = 'Welcome\r\nsw1> ', answer = (line) => `re ${line}\r\nsw1> ` } = {}) {
  return (socket) => {
    let line = ''
    socket.write(NEGOTIATION + greeting)
    socket.on('data', (bytes) => {
      for (const key of bytes.replace(/\xff../gs, '').replace(/[\n\0]/g, '')) {
        socket.write(key === '\r' ? `\r\n${answer(line)}` : key)
        line = key === '\r' ? '' : line + key
      }
    })
  }
}

async function inPieces(socket, pieces, pause = 60) {
  for (const piece of pieces) {
    socket.write(piece)
    await delay(pause)
  }
}

describe('what it recognises', () => {
  test('a telnet shell that echoes, with a prompt that counts', async () => {
    let count = 0
    const probed = await startProbed(shell({ answer: (line) => `re ${line}\r\nsw${++count}> ` }))
    const { target, report } = await probe(probed.address, 'show')
    expect(target).toMatchObject({ telnet: true, echo: true, greeting: true, reply: { type: 'prompt' } })
    expect(await callTwice(report, 'other')).toEqual(['re other', 're other'])
    expect(probed.most).toBe(1)
  })

  test.for(['OK', 'END', '.'])('lines that end in %s, sent in pieces', async (last) => {
    const mock = await startLineMock((_, socket) => void inPieces(socket, ['a\r\n', 'b\r\n', `${last}\r\n`]))
    const { target, report } = await probe(mock, 'LIST', 200)
    expect(target.reply.type).toBe('lines')
    expect(await callTwice(report, 'LIST')).toEqual(Array(2).fill(`a\nb\n${last}`))
  })

  test.for([
    ['a counted body', answering('PING\r\n', 'DATA 9\r\na\r\nEND\r\nb\r\n'), 'DATA 9\na\r\nEND\r\nb'],
    ['a decimal length both ways', answering('0004PING', '00060810OK'), '0810OK'],
    ['a decimal length that counts itself', answering('PING\r\n', '000010PONG'), 'PONG'],
    ['a reading that only looks like a length', answering('PING\r\n', '0002\r\n'), '0002'],
    ['a greeting that is framed otherwise', answering('PING\r\n', 'a\r\n.\r\n', { greeting: 'hi\r\n' }), 'a\n.'],
    ['one answer on each connection', (socket) => socket.once('data', () => socket.write('PONG\r\n')), 'PONG'],
  ])('%s', async ([, serve, reply]) => {
    const { report } = await probe((await startProbed(serve)).address, 'PING')
    expect(await callTwice(report, 'PING')).toEqual([reply, reply])
  })

  test('lines that are pushed', async () => {
    const probed = await startProbed((socket) => {
      pushing('EVT 12\r\n', 70)(socket)
      answering('PING\r\n', 'PONG\r\n')(socket)
    })
    const { target, report } = await probe(probed.address, 'PING', 200)
    expect(target).toMatchObject({ events: '^EVT ', preset: 'line' })
    expect(await callTwice(report, 'PING')).toEqual(['PONG', 'PONG'])
  })

  test('one line for one command and many for another: undeclared commands cannot cross replies', async () => {
    const mock = await startLineMock((line, socket) =>
      line.startsWith('LIST') ? void inPieces(socket, [`${line} 1\r\n`, 'END\r\n'], 10) : `re ${line}`,
    )
    const { target, report } = await probe(mock, ['GET a', 'LIST a'])
    expect(target).toMatchObject({
      reply: { type: 'idle' },
      replyTimeout: '2s',
      undeclared: 'allow',
      commands: { GET_a: { send: 'GET a', reply: 'line' }, LIST_a: { send: 'LIST a', reply: { type: 'lines' } } },
    })
    const client = (await serveYaml(report)).newClient()
    const calls = ['LIST a', 'GET a', 'LIST b', 'GET b'].map(
      async (text) => (await client.call({ target: 'default', text })).text,
    )
    expect(await Promise.all(calls)).toEqual(['LIST a 1\nEND', 're GET a', 'LIST b 1\r\nEND\r\n', 're GET b\r\n'])
  })

  test('a listener that answers LF too, but cuts a letter off then, gets CR LF', async () => {
    const probed = await startProbed((socket) => socket.on('data', (text) => socket.write(`OK ${text.slice(0, -2)}\n`)))
    const { report } = await probe(probed.address, 'version')
    expect(await callTwice(report, 'create abc')).toEqual(['OK create abc', 'OK create abc'])
  })

  test.for([
    ['close', (socket) => socket.end('21.5\r\n'), undefined],
    ['idle', (socket) => socket.write('21.5\r\n'), undefined],
    ['idle', (socket) => socket.write('21.5\r\n'), 'PING'],
  ])('one that speaks first and takes no request: %s', async ([type, serve, send]) => {
    const { target, report } = await probe((await startProbed(serve)).address, send, 40)
    expect([target.request, target.reply.type ?? target.reply]).toEqual(['none', type])
    expect(await callTwice(report, '')).toEqual(['21.5\r\n', '21.5\r\n'])
  })

  test.for([
    ['TCP', startModbusTcp, 'hex:0001 0000 0006 01 03 0000 0001', '00010000000501030200e6'],
    ['RTU', startModbusRtu, 'hex:01 03 00 00 00 01 84 0A', '01030200e639ce'],
  ])('Modbus %s, from hex', async ([, start, send, reply]) => {
    const device = await start()
    device.holding.writeUInt16BE(230)
    const { report } = await probe(device, send)
    const { base64 } = await (await serveYaml(report)).newClient().call({ target: 'default', command: 'request_1' })
    expect(Buffer.from(base64, 'base64').toString('hex')).toBe(reply)
  })

  test('a request stays text in the settings', async () => {
    const sends = ['say $' + '{HOME} {x} "é" \\n #1', 'true', 'f', '007']
    const mock = await startLineMock()
    const { report } = await probe(mock, sends)
    expect(report).toMatch(/^[\n -~]+$/)
    expect(new Set(mock.received)).toEqual(new Set(sends))
    for (const text of [...sends, 'F']) expect(await callTwice(report, text)).toEqual([`re ${text}`, `re ${text}`])
  })

  test('a feed whose sentences are those of a preset', async () => {
    const probed = await startProbed(pushing('$GPHDT,274.07,T*03\r\n', 60))
    expect((await probe(probed.address, undefined, 200)).target.preset).toBe('nmea')
  })
})

describe('what it refuses to print', () => {
  test.for([
    ['a password prompt', (socket) => socket.write('ENTER PASSWORD:'), /a login is needed.*ENTER PASSWORD:/],
    ['a telnet login', shell({ greeting: 'login: ' }), /a login is needed.*preset: telnet/],
  ])('%s, to which nothing is sent', async ([, serve, message]) => {
    const probed = await startProbed(serve)
    expect(await probe(probed.address, 'PING')).toMatchObject({
      status: 1,
      target: undefined,
      failure: expect.stringMatching(message),
    })
    expect(probed.heard.join()).not.toContain('PING')
  })

  test('an echo alone', async () => {
    const probed = await startProbed((socket) => socket.on('data', (text) => socket.write(text)))
    expect(await probe(probed.address, 'PING', 100)).toMatchObject({
      status: 1,
      failure: expect.stringContaining('only repeats'),
    })
  })

  test('settings under which a later reply is longer than its frame', async () => {
    let count = 0
    const mock = await startLineMock(() => (++count > 2 ? 'one\r\nextra' : 'one'))
    expect(await probe(mock, 'PING')).toMatchObject({
      status: 1,
      target: undefined,
      failure: expect.stringMatching(/do not hold.*extra/),
    })
  })

  test.for([['hex:0'], ['hex:'], ['a\r\nb']])('--send %j is wrong usage', async ([send]) => {
    expect((await probe({ port: (await startLineMock()).port }, send)).status).toBe(2)
  })
})

describe('a frail listener', () => {
  test('that dies of a silent visit is said to have gone, and lives with --skip-silent', async () => {
    const start = async () => {
      const mock = await startMock((socket) => {
        socket.on('data', () => socket.write('PONG\r\n')).on('end', () => socket.bytesRead === 0 && mock.stop())
      })
      return mock
    }
    expect((await probe(await start(), 'PING')).failure).toMatch(/went away behind .*Sending nothing.*--skip-silent/)
    const { status, stdout } = await runCommand([
      'probe',
      (await start()).address,
      '--send',
      'PING',
      '--skip-silent',
      '--wait',
      '200',
    ])
    expect([status, ...(await callTwice(stdout, 'PING'))]).toEqual([0, 'PONG', 'PONG'])
  })

  test('that writes its ticks whatever happens is read to their end', async () => {
    const ends = []
    const ticks = async (socket) => {
      socket.on('error', () => ends.push('reset'))
      await inPieces(socket, Array(14).fill('tick\r\n'), 100)
      socket.end(() => ends.push('whole'))
    }
    const { target } = await probe(await startMock(ticks, { allowHalfOpen: true }), undefined, 150)
    expect([ends, target.linger]).toEqual([['whole'], expect.stringMatching(/^\d+s$/)])
  })
})

describeWith(['openssl'], '--tls', () => {
  test('pins a certificate that is not trusted', async () => {
    const server = createServer(makeCertificate(), (socket) =>
      socket.on('error', () => {}).on('data', () => socket.write('PONG\r\n')),
    )
    onTestFinished(() => void server.close())
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const { target, report } = await probe(server.address(), 'PING', 200, { tls: true })
    expect(target.tls.fingerprint).toMatch(/^([\dA-F]{2}:){31}/)
    expect(await callTwice(report, 'PING')).toEqual(['PONG', 'PONG'])
    expect(
      (await probe(await startLineMock(undefined, (socket) => socket.write('hello\r\n')), 'PING', 200, { tls: true }))
        .failure,
    ).toContain('TLS failed')
  })
})
