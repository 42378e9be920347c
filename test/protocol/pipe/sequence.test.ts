import { expect, test } from 'vitest'
import { Pipe, Sequence } from '../../../protocol/index.js'
import { seeded, seeds } from '../seeded.js'

test('any slice of any cutting agrees with one buffer', async () => {
  for (const seed of seeds(300)) {
    const random = seeded(seed)
    // Few values make matches and near misses common; sparse ones take the long search.
    const whole = Buffer.from(random.bytes(1 + random.below(900)).map((byte) => (seed % 2 ? byte % 3 : +(byte === 0))))
    const from = random.below(whole.length)
    const to = from + 1 + random.below(whole.length - from)
    const model = whole.subarray(from, to)
    const sequence = Sequence.of(...random.cut(whole, random.pick([1, 5, 600]))).slice(from, to)
    const needle = random.bytes(1 + random.below(4)).map((byte, i) => (i === 0 ? 1 : byte % 2))
    const at = random.below(model.length)
    const streamed = Buffer.from(await new Response(sequence.stream(at)).arrayBuffer())
    expect([sequence.at(at), sequence.indexOf(needle, at), sequence.startsWith(needle, at)], `seed ${seed}`).toEqual([
      model[at],
      model.indexOf(needle, at),
      model.indexOf(needle, at) === at,
    ])
    expect([model.equals(sequence.copy()), model.equals(Buffer.concat(sequence.chunks()))]).toEqual([true, true])
    expect([streamed.compare(model, at), Buffer.from(sequence.bytes(at)).compare(model, at)]).toEqual([0, 0])
  }
})

test('bytes within one chunk are not copied', () => {
  const [first, second] = [Uint8Array.of(1, 2), Uint8Array.of(3, 4, 5)]
  const sequence = Sequence.of(first, second)
  expect(sequence.bytes(3, 5).buffer).toBe(second.buffer)
  expect(sequence.slice(0, 2).copy().buffer).not.toBe(first.buffer)
  expect(sequence.bytes(1, 3)).toEqual(Uint8Array.of(2, 3))
})

test.each([
  ['at', [3]],
  ['at', [-1]],
  ['at', [0.5]],
  ['slice', [2, 1]],
  ['bytes', [0, 4]],
  ['indexOf', [new Uint8Array(0)]],
  ['stream', [4]],
  ['copyTo', [new Uint8Array(2)]],
])('%s(%j) is out of range', (method, args) => {
  expect(() => Sequence.of(Uint8Array.of(1, 2, 3))[method](...args)).toThrow(RangeError)
})

test('a sequence that was consumed does not show the bytes that took its place', () => {
  const { reader, writer } = new Pipe()
  writer.write(Buffer.from('mine'))
  const { buffer } = reader.tryRead()
  reader.advance(4)
  writer.write(Buffer.from('yours'))
  expect(() => buffer.copy()).toThrow('after it was consumed')
})
