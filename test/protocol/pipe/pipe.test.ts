import { describe, expect, test, vi } from 'vitest'
import { Pipe } from '../../../protocol/index.js'
import { BlockPool } from '../../../protocol/pipe/block-pool.js'
import { seeded, seeds } from '../seeded.js'

const shown = ({ buffer }) => Buffer.from(buffer.copy()).toString()

/** A pipe beside a plain array, with one random step at a time applied to both. */
function modelled(random, pool) {
  const [pauseAt, resumeAt] = [3000, 1000]
  const { reader, writer } = new Pipe({ pauseAt, resumeAt, pool })
  const model = { bytes: Buffer.alloc(0), examined: 0, paused: false }
  let borrowed: Uint8Array | undefined
  const unseen = () => model.bytes.length - model.examined
  const wrote = (chunk, mayGoOn) => {
    model.bytes = Buffer.concat([model.bytes, chunk])
    model.paused ||= chunk.length > 0 && unseen() >= pauseAt
    return mayGoOn === !model.paused
  }
  const size = () => random.below(random.pick([4, 40, 3000]))
  const write = () => {
    const chunk = random.bytes(Math.min(size(), borrowed?.length ?? Number.POSITIVE_INFINITY))
    const way = borrowed ? 'commit' : random.pick(['write', 'lend', 'borrow'])
    if (way === 'write') return wrote(chunk, writer.write(chunk))
    if (way === 'borrow') {
      borrowed = writer.borrow(chunk.length).fill(0xee)
      return borrowed.length >= chunk.length
    }
    borrowed?.set(chunk)
    borrowed = undefined
    const agrees = wrote(chunk, way === 'lend' ? writer.lend(chunk) : writer.commit(chunk.length))
    chunk.fill(0xee)
    return agrees
  }
  const read = () => {
    const result = reader.tryRead()
    if (!result) return unseen() === 0
    const agrees = unseen() > 0 && model.bytes.equals(result.buffer.copy())
    const { length } = model.bytes
    const consumed = random.pick([0, length, random.below(length)])
    const examined = random.pick([length, Math.max(consumed, model.examined)])
    reader.advance(consumed, examined)
    model.bytes = model.bytes.subarray(consumed)
    model.examined = examined - consumed
    model.paused &&= unseen() > resumeAt
    return agrees && writer.paused === model.paused && reader.buffered === model.bytes.length
  }
  return () => random.pick([write, write, read])()
}

test('pipes that share memory each agree with a plain array', () => {
  for (const seed of seeds(60)) {
    const random = seeded(seed)
    const pool = new BlockPool()
    const pipes = [modelled(random, pool), modelled(random, pool), modelled(random, pool)]
    const firstDisagreement = seeds(400).find(() => !random.pick(pipes)())
    expect(firstDisagreement, `seed ${seed}`).toBeUndefined()
  }
})

describe('waiting', () => {
  test('examined bytes are kept, and offered again only with new ones', async () => {
    const { reader, writer } = new Pipe()
    writer.write(Buffer.from('ab'))
    await reader.read()
    reader.advance(1, 2)
    const next = reader.read()
    writer.write(Buffer.from('c'))
    expect(shown(await next)).toBe('bc')
  })

  test('the writer pauses at one threshold and resumes at the other', async () => {
    const { reader, writer } = new Pipe({ pauseAt: 10, resumeAt: 4 })
    const onWritable = vi.fn()
    writer.onWritable(onWritable)
    expect([writer.write(new Uint8Array(9)), writer.write(new Uint8Array(1))]).toEqual([true, false])
    const ready = writer.ready()
    reader.tryRead()
    reader.advance(5)
    expect(onWritable).not.toHaveBeenCalled()
    reader.tryRead()
    reader.advance(1)
    expect([await ready, onWritable.mock.calls.length]).toEqual([true, 1])
  })

  test('a frame larger than the pause threshold completes', async () => {
    const { reader, writer } = new Pipe({ pauseAt: 16 })
    const produce = async () => {
      for (let i = 0; i < 100; i++) if (!writer.write(new Uint8Array(10))) await writer.ready()
    }
    void produce()
    let length = 0
    while (length < 1000) {
      length = (await reader.read()).buffer.length
      reader.advance(0, length)
    }
    expect(length).toBe(1000)
  })

  test('an abort ends a wait, and loses nothing', async () => {
    const { reader, writer } = new Pipe({ pauseAt: 2 })
    const abort = new AbortController()
    const read = reader.read(abort.signal)
    abort.abort(new Error('enough'))
    writer.write(Buffer.from('kept'))
    await expect(read).rejects.toThrow('enough')
    await expect(writer.ready(AbortSignal.timeout(1))).rejects.toMatchObject({ name: 'TimeoutError' })
    expect(shown(await reader.read())).toBe('kept')
  })
})

describe('completion', () => {
  test('the end comes with the last bytes', () => {
    const { reader, writer } = new Pipe()
    writer.write(Buffer.from('last'))
    writer.complete()
    const result = reader.tryRead()
    expect([shown(result), result.completed]).toEqual(['last', true])
  })

  test("the writer's error comes after its bytes", async () => {
    const { reader, writer } = new Pipe()
    writer.write(Buffer.from('last'))
    writer.complete(new Error('reset'))
    const result = await reader.read()
    expect([shown(result), result.completed]).toEqual(['last', false])
    reader.advance(4)
    await expect(reader.read()).rejects.toThrow('reset')
  })

  test.each([undefined, new Error('gone')])('a reader that completes with %s frees a paused writer', async (error) => {
    const { reader, writer } = new Pipe({ pauseAt: 2 })
    writer.write(new Uint8Array(2))
    const ready = writer.ready().catch((thrown) => thrown)
    reader.complete(error)
    expect(await ready).toBe(error ?? false)
    expect([writer.write(new Uint8Array(1)), writer.closed, writer.buffered]).toEqual([false, true, 0])
  })
})

test.each([
  ['before advance()', ({ reader }) => [reader.tryRead(), reader.tryRead()]],
  ['without a read', ({ reader }) => reader.advance(0)],
  ['Cannot consume 3', ({ reader }) => [reader.tryRead(), reader.advance(3)]],
  ['and examine 0', ({ reader }) => [reader.tryRead(), reader.advance(1, 0)]],
  ['another read waits', ({ reader }) => [reader.tryRead(), reader.advance(2), reader.read(), reader.tryRead()]],
  ['after its reader completed', ({ reader }) => [reader.complete(), reader.tryRead()]],
  ['after its writer completed', ({ writer }) => [writer.complete(), writer.write(new Uint8Array(1))]],
  ['after its writer completed', ({ writer }) => [writer.borrow(1), writer.complete(), writer.commit(1)]],
  ['before commit()', ({ writer }) => [writer.borrow(1), writer.write(new Uint8Array(1))]],
  ['without borrow()', ({ writer }) => writer.commit(0)],
  ['Cannot commit', ({ writer }) => writer.commit(writer.borrow(1).length + 1)],
  ['resumeAt must', () => new Pipe({ pauseAt: 4, resumeAt: 4 })],
])('misuse throws: %s', (message, misuse) => {
  const pipe = new Pipe()
  pipe.writer.write(new Uint8Array(2))
  expect(() => misuse(pipe)).toThrow(message)
})

describe('memory', () => {
  function measured() {
    const usage = { allocated: 0 }
    const pool = new BlockPool((size) => {
      usage.allocated += size
      return new Uint8Array(size)
    })
    return { usage, ...new Pipe({ pool }) }
  }

  test('is reused', () => {
    const { usage, reader, writer } = measured()
    for (let i = 0; i < 1000; i++) {
      writer.write(new Uint8Array(100))
      reader.advance(reader.tryRead().buffer.length)
    }
    expect(usage.allocated).toBe(2048)
  })

  test.each([[[1]], [[1, 1024]], [[1023, 1023, 1023, 1024]]])(
    'stays in proportion with chunks of %j bytes',
    (sizes) => {
      const { usage, reader, writer } = measured()
      while (writer.buffered < 1 << 20) for (const size of sizes) writer.write(new Uint8Array(size))
      expect(usage.allocated).toBeLessThan(3 << 20)
      expect(reader.tryRead().buffer.chunks().length).toBeLessThan(2100)
    },
  )

  test('a lent chunk that is consumed at once is never copied', () => {
    const { usage, reader, writer } = measured()
    reader.onReadable(() => reader.advance(reader.tryRead().buffer.length))
    writer.lend(new Uint8Array(5000))
    expect([usage.allocated, writer.position]).toEqual([0, 5000])
  })

  test('a reader that holds bytes past its callback never sees the lender reuse them', () => {
    const { reader, writer } = new Pipe()
    const held = []
    reader.onReadable(() => held.push(reader.tryRead().buffer.bytes()), { holds: true })
    const reused = Buffer.from('first')
    writer.lend(reused)
    reused.write('other')
    expect(Buffer.concat(held).toString()).toBe('first')
  })
})
