import { setImmediate as turn } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import {
  fromReadableStream,
  fromWritableStream,
  Pipe,
  TextReader,
  toReadableStream,
  toWritableStream,
} from '../../../protocol/index.js'
import { seeded } from '../seeded.js'

const failure = new Error('broken')

test('bytes pass through all four adapters unchanged', async () => {
  const random = seeded(1)
  const bytes = random.bytes(200_000)
  const reader = fromReadableStream(ReadableStream.from(random.cut(bytes, 3000)), { pauseAt: 100 })
  const { readable, writable } = new TransformStream()
  void toReadableStream(reader).pipeTo(toWritableStream(fromWritableStream(writable, { pauseAt: 100 })))
  expect(Buffer.from(await new Response(readable).arrayBuffer()).equals(bytes)).toBe(true)
})

describe('toReadableStream', () => {
  test('takes nothing until asked, and gives an error after the bytes', async () => {
    const { reader, writer } = new Pipe()
    const stream = toReadableStream(reader).getReader()
    writer.write(Uint8Array.of(1))
    writer.complete(failure)
    await turn()
    expect(writer.buffered).toBe(1)
    expect((await stream.read()).value).toEqual(Uint8Array.of(1))
    await expect(stream.read()).rejects.toBe(failure)
  })

  test('a cancel during a read tells the writer', async () => {
    const { reader, writer } = new Pipe()
    const stream = toReadableStream(reader).getReader()
    const read = stream.read()
    await turn()
    await stream.cancel(failure)
    expect([(await read).done, writer.error]).toEqual([true, failure])
  })
})

describe('toWritableStream', () => {
  test('a write waits for the reader, and fails once it has gone', async () => {
    const { reader, writer } = new Pipe({ pauseAt: 2 })
    const stream = toWritableStream(writer).getWriter()
    const settled = vi.fn()
    const write = stream.write(new Uint8Array(2)).then(settled)
    await turn()
    expect(settled).not.toHaveBeenCalled()
    reader.advance(reader.tryRead().buffer.length)
    await write
    reader.complete()
    await expect(stream.write(new Uint8Array(1))).rejects.toThrow('has completed')
  })

  test.each([1, 2])('an abort reaches the reader, after a write of %i against a threshold of 2', async (size) => {
    const { reader, writer } = new Pipe({ pauseAt: 2 })
    const stream = toWritableStream(writer).getWriter()
    stream.write(new Uint8Array(size)).catch(() => {})
    await turn()
    await stream.abort(failure).catch(() => {})
    await expect(new TextReader(reader).readToEnd(9)).rejects.toBe(failure)
  })
})

describe('fromReadableStream', () => {
  test('stops pulling at the threshold', async () => {
    const pull = (controller) => controller.enqueue(new Uint8Array(10))
    const reader = fromReadableStream(new ReadableStream({ pull }), { pauseAt: 100 })
    await turn()
    expect(reader.buffered).toBe(100)
    reader.complete()
  })

  test('cancels a silent source when the reader completes', async () => {
    const cancel = vi.fn()
    fromReadableStream(new ReadableStream({ cancel })).complete(failure)
    await expect.poll(() => cancel.mock.calls).toEqual([[failure]])
  })

  test('passes an error on', async () => {
    const stream = new ReadableStream({ pull: (controller) => controller.error(failure) })
    await expect(fromReadableStream(stream).read()).rejects.toBe(failure)
  })
})

describe('fromWritableStream', () => {
  test('a stalled sink pauses the writer', async () => {
    const writer = fromWritableStream(new WritableStream({ write: () => new Promise(() => {}) }), { pauseAt: 100 })
    while (writer.position < 1000 && writer.write(new Uint8Array(10))) await turn()
    expect(writer.position).toBeLessThan(200)
  })

  test('errors pass both ways', async () => {
    const abort = vi.fn()
    fromWritableStream(new WritableStream({ abort })).complete(failure)
    const writer = fromWritableStream(new WritableStream({ write: () => Promise.reject(failure) }))
    writer.write(new Uint8Array(1))
    await expect.poll(() => [abort.mock.calls, writer.error]).toEqual([[[failure]], failure])
  })
})
