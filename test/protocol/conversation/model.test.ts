import { expect, test } from 'vitest'
import { seeds } from '../seeded.js'
import { simulate } from './model.js'
import { expectPromisesKept, modes, replyTimeout, SEED, usual } from './modes.js'

test.for(Object.keys(modes))('%s', (name) => expectPromisesKept(name, 20_000))

test('with a hundred ids, which come round long before a late reply', () => {
  const framing = { type: 'template', template: '{@id:02d}:{@body}\r\n' }
  const target = { replyTimeout, pipeline: 8, request: framing, reply: framing }
  const { violations, counts } = simulate({ target, faults: usual, inAnyOrder: true }, SEED, 20_000)
  expect(violations.slice(0, 5)).toEqual([])
  expect(counts.stray).toBeGreaterThan(0)
})

test('the model finds wrong replies where the conversation does not listen for strays', () => {
  const { violations } = simulate({ ...modes['one at a time'], rules: { watch: undefined } }, SEED, 2000)
  expect(violations.join()).toMatch(/the reply "(more|hello)"/)
})

test('and where a reply is doubled out of the blue, which only an id or a checked reply can show', () => {
  const violations = seeds(20).flatMap(
    (seed) => simulate({ target: {}, faults: { doubled: 30 } }, seed, 200).violations,
  )
  expect(violations.join()).toMatch(/the reply "re \d+"/)
})
