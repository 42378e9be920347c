// What a page may import. install.test.ts compiles it without Node's types, and runs it.
import { type Client, connect } from 'tcp-gangway/client'
import { createFraming, Pipe, splitCommand, TextReader } from 'tcp-gangway/protocol'

const { reader, writer } = new Pipe()
writer.write(new TextEncoder().encode('A##b\n'))
console.log(typeof connect, splitCommand((await new TextReader(reader).readLine(100)) ?? '', '##').join())

export function mistakes(client: Client): void {
  // @ts-expect-error: a call needs a target
  client.call({ command: 'GETDATETIME' })
  // @ts-expect-error: internal
  new Pipe({ pool: undefined })
  // @ts-expect-error: internal
  reader.throwIfFailed()
  // @ts-expect-error: internal
  createFraming({ type: 'line' }, undefined)
}
