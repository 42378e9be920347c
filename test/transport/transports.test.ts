// One harness for every adapter: each gives the two ends of a connection as duplex pipes.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from 'node:fs'
import { type AddressInfo, connect, createServer } from 'node:net'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { type DuplexPipe, Pipe, type PipeReader } from '../../protocol/index.js'
import { fromDuplex, fromReadable, fromWebSocket, fromWritable, toDuplex } from '../../server/index.js'
import { temporaryFolder } from '../support/servers.js'
import { settled } from '../support/settled.js'

async function sockets(where: object) {
  const server = createServer({ allowHalfOpen: true }).listen(where)
  await once(server, 'listening')
  const address = server.address() as AddressInfo | string
  const near = connect(typeof address === 'string' ? { path: address } : { port: address.port, host: '127.0.0.1' })
  const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'connect')])
  onTestFinished(() => void [server.close(), near.destroy(), far.destroy()])
  return [fromDuplex(near), fromDuplex(far)]
}

async function webSockets() {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' })
  await once(server, 'listening')
  const near = new WebSocket(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`)
  const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'open')])
  onTestFinished(() => void [server.close(), near.terminate(), far.terminate()])
  return [near, far]
}

const transports: Record<string, () => Promise<DuplexPipe[]>> = {
  TCP: () => sockets({ port: 0, host: '127.0.0.1' }),
  'a Unix socket': () => sockets({ path: join(temporaryFolder(), 'socket') }),
  'a WebSocket': async () => (await webSockets()).map((ws) => fromWebSocket(ws)),
  'a Node stream': async () => {
    const [there, back] = [new Pipe(), new Pipe()]
    const stream = toDuplex({ input: back.reader, output: there.writer })
    return [fromDuplex(stream), { input: there.reader, output: back.writer }]
  },
}

async function readAll(reader: PipeReader) {
  const chunks: Uint8Array[] = []
  for (;;) {
    const { buffer, completed } = await reader.read()
    chunks.push(buffer.copy())
    reader.advance(buffer.length)
    if (completed) return Buffer.concat(chunks)
  }
}

describe.each(Object.entries(transports))('%s', (name, open) => {
  test('carries bytes both ways', async () => {
    const [near, far] = await open()
    near.output.write(Buffer.from('there'))
    far.output.write(Buffer.from('back'))
    const texts = [far, near].map(async ({ input }) => `${Buffer.from((await input.read()).buffer.copy())}`)
    expect(await Promise.all(texts)).toEqual(['there', 'back'])
  })

  test('makes the writer wait for the reader, and then delivers every byte and the end', async () => {
    const [near, far] = await open()
    const data = randomBytes(48 << 20)
    const writing = (async () => {
      for (let at = 0; at < data.length; at += 50_000) {
        if (!near.output.lend(data.subarray(at, at + 50_000))) await near.output.ready()
      }
      near.output.complete()
    })()
    expect(await settled(() => near.output.position)).toBeLessThan(data.length)
    expect((await readAll(far.input)).equals(data)).toBe(true)
    await writing
  })

  // A Unix socket has no reset, and so no way to tell.
  if (name === 'a Unix socket') return
  test('passes a failure on, never as a clean end', async () => {
    const [near, far] = await open()
    near.output.complete(new Error('broken'))
    await expect(readAll(far.input)).rejects.toThrow()
  })
})

test('text for a WebSocket never splits a character, and what is no text fails', async () => {
  const [near, far] = await webSockets()
  const { output } = fromWebSocket(near, { text: true })
  const messages: string[] = []
  far.on('message', (data: Buffer, binary: boolean) => messages.push(binary ? 'binary' : `${data}`))
  output.write(Buffer.from([0x61, 0xe3, 0x81]))
  await expect.poll(() => messages).toEqual(['a'])
  output.write(Buffer.from([0x82]))
  await expect.poll(() => messages).toEqual(['a', 'あ'])
  output.write(Buffer.from([0xe3]))
  output.complete()
  expect((await once(far, 'close'))[0]).toBe(1011)
})

test('a file is copied through two pipes, and a missing one fails its reader', async () => {
  const [from, to] = ['from', 'to'].map((name) => join(temporaryFolder(), name))
  const data = randomBytes(1 << 20)
  writeFileSync(from, data)
  const file = createWriteStream(to)
  const writer = fromWritable(file)
  writer.write(await readAll(fromReadable(createReadStream(from))))
  writer.complete()
  await once(file, 'close')
  expect(readFileSync(to).equals(data)).toBe(true)
  await expect(readAll(fromReadable(createReadStream(`${from}.missing`)))).rejects.toThrow('ENOENT')
})
