import { expect, it } from 'vitest'
import { Gaps } from '../../server/storage/query/gaps.js'
import { Thinning } from '../../server/storage/query/thinning.js'
import { chunksOf, readSamples } from '../../server/storage/samples.js'
import { seeded } from '../protocol/seeded.js'

function thin(samples, { maxSilence = Number.POSITIVE_INFINITY, settled = 1e6, ...range }) {
  const thinning = new Thinning({ from: 0, to: 1e6, ...range })
  const [gaps, meaning] = [new Gaps(0, [], thinning.add), { maxSilence }]
  for (const [time, value] of samples) gaps.add(time, value, meaning)
  gaps.finish(settled)
  return thinning.finish()
}

it('gives real samples in order, within the number asked for, and loses no extreme and no gap', () => {
  const { below } = seeded(7)
  for (let round = 0; round < 300; round++) {
    const points = 2 + below(40)
    let time = below(1000)
    const samples = Array.from({ length: 1 + below(300) }, () => {
      time += 1 + below(50)
      return [time, below(round % 2 ? 3 : 80) === 0 ? null : below(2000) - 1000]
    })
    const result = thin(samples, { to: time, points })
    const reach = (2 * (time + 1 - samples[0][0])) / (points - (points % 2))
    expect(result.length).toBeLessThanOrEqual(points)
    expect(samples.filter(([time]) => result.some((point) => point.time === time))).toEqual(
      result.map(({ time, value }) => [time, value]),
    )
    const covers = ([time, value], point) =>
      point.time >= time &&
      point.time - time <= reach &&
      (value === null ? point.value === null : point.value !== null && point.min <= value && value <= point.max)
    expect(samples.filter((sample) => !result.some((point) => covers(sample, point)))).toEqual([])
  }
})

it('keeps a boolean or a label that held for one sample', () => {
  const among = (usual, odd) => Array.from({ length: 100 }, (_, time) => [time, time === 70 ? odd : usual])
  expect(thin(among(false, true), { to: 99, points: 2 })[1]).toEqual({ time: 99, value: false, min: false, max: true })
  expect(thin(among('ok', 'fire'), { to: 99, points: 2 })[1]).toEqual({ time: 99, value: 'ok', min: 'fire', max: 'ok' })
})

it('ends in a gap when samples have stopped, but not while they may be on their way', () => {
  const times = (settled) => thin([[10, 1]], { points: 10, maxSilence: 5, settled }).map(({ time }) => time)
  expect(times(100)).toEqual([10, 15])
  expect(times(15)).toEqual([10])
})

it('puts in order what a clock that was set back has not', () => {
  const samples = [30, 10, 20].map((time) => [time, time])
  expect(thin(samples, { points: 10 }).map(({ value }) => value)).toEqual([10, 20, 30])
})

it('reads back any number exactly, and refuses bytes that were cut', () => {
  const { below } = seeded(3)
  const values = Array.from({ length: 5000 }, () => ((below(2) ? -1 : 1) * below(10 ** below(11))) / 10 ** below(9))
  const [chunk] = chunksOf({ series: values.map(() => 'a'), times: values.map(() => 3_599_999), values })
  const read = []
  readSamples(chunk, (_time, value) => read.push(value))
  expect(read).toEqual(values)
  expect(() => readSamples({ ...chunk, bytes: chunk.bytes.subarray(0, -1) }, () => {})).toThrow('damaged')
})
