// Node streams to and from pipes: sockets of every kind, files, and any other byte stream.
import { Socket } from 'node:net'
import { Duplex, finished, type Readable, type Writable } from 'node:stream'
import type { DuplexPipe } from '../../protocol/pipe/pipe.js'
import type { PipeReader } from '../../protocol/pipe/pipe-reader.js'
import type { PipeWriter } from '../../protocol/pipe/pipe-writer.js'
import type { Sequence } from '../../protocol/pipe/sequence.js'
import { toReadableStream, toWritableStream } from '../../protocol/pipe/web-streams.js'
import { socketPipe } from './memory.js'
import { Outlet } from './outlet.js'

const EMPTY = Buffer.alloc(0)

/** Destroys a stream. Plain TCP is reset, because to the peer a close would look like the end of the data. */
export function cutOff(stream: Writable, error?: Error): void {
  const tcp = stream instanceof Socket && !('encrypted' in stream) && stream.localPort !== undefined
  // The system refuses a reset while a FIN is on its way out.
  const ending = stream.writableEnded && !stream.writableFinished && stream.writableLength === 0
  if (tcp && !ending && !stream.destroyed && !stream.connecting) stream.resetAndDestroy()
  else stream.destroy(error)
}

export class StreamOutlet extends Outlet {
  protected readonly stream: Writable

  constructor(reader: PipeReader, stream: Writable) {
    super(reader)
    this.stream = stream
  }

  protected send(bytes: Sequence): boolean {
    const { stream } = this
    // A socket is done with a chunk when it says so. Other streams may pass it on, and must not be given pooled memory.
    const chunks = stream instanceof Socket ? bytes.chunks() : [bytes.copy()]
    if (chunks.length === 1) stream.write(chunks[0])
    else {
      stream.cork()
      for (const chunk of chunks) stream.write(chunk)
      stream.uncork()
    }
    // The kernel nearly always takes everything at once, and then a callback would only cost a tick.
    if (stream.writableLength === 0 && stream.writable) return true
    stream.write(EMPTY, (error) => (error ? this.stop(error) : this.finished(true)))
    return false
  }

  protected end(error: Error | undefined): void {
    if (error) cutOff(this.stream, error)
    else this.stream.end()
  }
}

/** A pipe that a stream fills. A stream that closes before its end completes the pipe with an error. */
export function fromReadable(stream: Readable): PipeReader {
  const { reader, writer } = socketPipe()
  let ended = false
  stream.on('data', (chunk: Buffer) => {
    if (!ended && !writer.write(chunk) && !writer.closed) stream.pause()
  })
  finished(stream, { writable: false }, (error) => {
    ended = true
    writer.complete(error ?? undefined)
  })
  writer.onWritable(() => {
    // The other direction of a duplex may still be in use, and closing over unread bytes would reset a socket.
    if (writer.closed && (writer.error || !(stream instanceof Duplex))) stream.destroy(writer.error)
    else stream.resume()
  })
  return reader
}

/** A pipe that empties into a stream. Completing it ends the stream; with an error, destroys it. */
export function fromWritable(stream: Writable): PipeWriter {
  const { reader, writer } = socketPipe()
  const outlet = new StreamOutlet(reader, stream)
  finished(stream, { readable: false }, (error) => outlet.stop(error ?? undefined))
  return writer
}

export function fromDuplex(stream: Duplex): DuplexPipe {
  return { input: fromReadable(stream), output: fromWritable(stream) }
}

export function toDuplex({ input, output }: DuplexPipe): Duplex {
  const pair = { readable: toReadableStream(input), writable: toWritableStream(output) }
  return Duplex.fromWeb(pair as Parameters<typeof Duplex.fromWeb>[0], { allowHalfOpen: true })
}
