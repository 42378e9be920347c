import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { buffer } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { fromDuplex } from '../../../server/transport/stream.js'

test('a buffer lent to a socket may be reused, though the socket is still writing', async () => {
  const server = createServer().listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  const client = connect(server.address().port, '127.0.0.1')
  onTestFinished(() => void client.destroy())
  const [socket] = await once(server, 'connection')
  const { output } = fromDuplex(socket)
  const reused = Buffer.alloc(1 << 17)
  const sent = []
  // Within one turn nothing is read, so one of these writes finds the kernel's buffer full.
  for (let i = 0; i < 200; i++) {
    sent.push(Buffer.from(reused.fill(i)))
    output.lend(reused)
  }
  output.complete()
  expect((await buffer(client)).equals(Buffer.concat(sent))).toBe(true)
})
