import { Pipe, type PipeOptions } from './pipe.js'
import type { PipeReader } from './pipe-reader.js'
import type { PipeWriter } from './pipe-writer.js'

export function asError(reason: unknown): Error {
  return reason instanceof Error ? reason : new Error(String(reason))
}

export function toReadableStream(reader: PipeReader): ReadableStream<Uint8Array> {
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { buffer, completed } = await reader.read()
        if (buffer.length > 0) controller.enqueue(buffer.copy())
        reader.advance(buffer.length)
        if (completed) controller.close()
      },
      cancel: (reason) => reader.complete(reason === undefined ? undefined : asError(reason)),
    },
    { highWaterMark: 0 },
  )
}

export function toWritableStream(writer: PipeWriter): WritableStream<Uint8Array> {
  return new WritableStream<Uint8Array>({
    async write(chunk, controller) {
      writer.lend(chunk)
      try {
        if (!(await writer.ready((controller as { signal?: AbortSignal }).signal)))
          throw new Error('The reader of the pipe has completed')
      } catch (error) {
        // A write that fails on an abort keeps the stream from calling `abort`.
        writer.complete(asError(error))
        throw error
      }
    },
    close: () => writer.complete(),
    abort: (reason) => writer.complete(asError(reason ?? 'The stream was aborted')),
  })
}

export function fromReadableStream(stream: ReadableStream<Uint8Array>, options?: PipeOptions): PipeReader {
  const { reader, writer } = new Pipe(options)
  const source = stream.getReader()
  // The reader may complete while the source is silent, when no write would find that out.
  writer.onWritable(() => {
    if (writer.closed) source.cancel(writer.error).catch(() => {})
  })
  const copy = async (): Promise<void> => {
    for (let next = await source.read(); !next.done; next = await source.read()) {
      if (!writer.lend(next.value) && !(await writer.ready())) return
    }
  }
  copy().then(
    () => writer.complete(),
    (error) => writer.complete(asError(error)),
  )
  return reader
}

export function fromWritableStream(stream: WritableStream<Uint8Array>, options?: PipeOptions): PipeWriter {
  const { reader, writer } = new Pipe(options)
  // A failure on either side reaches the other through pipeTo; the pipe's own end is told here.
  toReadableStream(reader)
    .pipeTo(stream)
    .then(
      () => reader.complete(),
      (error) => reader.complete(asError(error)),
    )
  return writer
}
