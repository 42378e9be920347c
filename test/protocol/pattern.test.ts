import { RE2JS } from 're2js'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Pattern } from '../../protocol/pattern/index.js'
import { seeded, seeds } from './seeded.js'

const ATOMS = String.raw`a b k K é 😀 . \n \w \W \d \s \S [a-c] [^a] [^\n] \p{Lu} \P{L} [\s\S] ^ $ \b \B`.split(' ')
const COUNTS = ['', '', '', '*', '+', '?', '*?', '{2}', '{0,3}', '{1,4}?', '{2,}']
const CHARACTERS = [...'aabbkK\u212aéÉ😀\n 1_-漢\0', '\ud83d']

function patternOf(random, depth) {
  const piece = () =>
    `(${depth > 0 && random.below(4) === 0 ? patternOf(random, depth - 1) : random.pick(ATOMS)})${random.pick(COUNTS)}`
  return [0, ...random.many(1, () => 0)].map(() => piece() + random.many(3, piece).join('')).join('|')
}

/** Holds the pattern against the library's own matcher, and gives the verdicts. */
function compare(source, texts) {
  const pattern = new Pattern(source)
  const reference = RE2JS.compile(RE2JS.translateRegExp(source))
  const expected = texts.map((text) => [text, reference.test(text)])
  const decided = texts.map((text) => [text, pattern.decide(text)])
  expect(decided, source).toEqual(expected)
  return expected.map(([, verdict]) => verdict)
}

test.for(seeds(20))("a table gives the verdicts of the library's own matcher (seed %i)", (seed) => {
  const random = seeded(seed)
  const verdicts = new Set()
  for (let count = 0; count < 40; count++) {
    const [start, end] = [random.pick(['', '^']), random.pick(['', '$'])]
    const source = `${random.pick(['', '', '(?i)', '(?m)', '(?s)'])}${start}(${patternOf(random, 2)})${end}`
    const texts = Array.from({ length: 40 }, () => random.many(8, () => random.pick(CHARACTERS)).join(''))
    for (const verdict of compare(source, texts)) verdicts.add(verdict)
  }
  expect(verdicts.size).toBe(2)
})

test.for(seeds(10))('counts that overlap give those verdicts too (seed %i)', (seed) => {
  const random = seeded(seed)
  const piece = () =>
    random.pick(['a', 'b', '.', '[ab]', '[^a]', '(?:ab)', '(?:a|b?)']) +
    random.pick(['', '', '?', '*', '{0,3}', '{1,4}', '{2,5}?', '{3}'])
  const branch = () => piece() + random.many(4, piece).join('')
  const verdicts = new Set()
  for (let count = 0; count < 60; count++) {
    const source = `${random.pick(['', '^'])}(?:${branch()}|${branch()})${random.pick(['', '+', '{1,2}'])}${piece()}$`
    const texts = Array.from({ length: 60 }, () => random.many(14, () => random.pick('aabc')).join(''))
    for (const verdict of compare(source, texts)) verdicts.add(verdict)
  }
  expect(verdicts.size).toBe(2)
})

test.for(['^.* .{1,80}$', '^.* .{1,80}?$', '^[\\w ]{1,200} [\\w ]{1,200}$', '^(\\w{1,30} ?){1,30}$'])(
  '%s takes a rush of ordinary lines',
  (source) => {
    vi.useFakeTimers({ toFake: ['Date'] })
    onTestFinished(() => vi.useRealTimers())
    const { below } = seeded(1)
    const line = () => Array.from({ length: 20 }, () => 'abcdefghij'.slice(below(9))).join(' ')
    const pattern = new Pattern(source)
    expect(new Set(Array.from({ length: 2000 }, () => pattern.decide(line())))).toEqual(new Set([true]))
  },
)

test.for([
  ['^[\\w.-]+$', true],
  ['^LOG .* .{1,80}$', true],
  ['ALARM.{0,80}\\d', true],
  ['^\\S{1,64}@\\S{1,255}$', true],
  ['^.{0,1000}$', true],
  ['(?i)\\b(end|error)\\b', true],
  ['a.{8}$', true],
  ['a.{200}$', false],
  ['é.{200}$', false],
  ['^.* .{40,80}$', false],
])('whether %s decides every text is known beforehand', ([source, expected]) => {
  expect(Pattern.decidesAll(source)).toBe(expected)
})

test('nested options of different characters are no count', () => {
  expect(new Pattern('^a?(?:ab?)?$').decide('ab')).toBe(true)
})

test('lookaround and back-references are refused', () => {
  for (const source of ['(a)\\1', 'a(?=b)', '(?<!a)b']) expect(() => new Pattern(source)).toThrow()
})

test.for([
  ['^(a+)+$', 'a', '!', false],
  ['^(END|ERROR|VERSION .*)$', 'x', '', false],
  ['a.{500}b$', 'a', 'b', true],
  ['ALARM.{0,80}\\d', 'no ALARM here, ', 'ALARM 4', true],
  ['^\\S{1,64}@\\S{1,255}$', '@', '', false],
])('%s decides 8 MiB of %j', ([source, filler, end, verdict]) => {
  expect(new Pattern(source).decide(filler.repeat((8 << 20) / filler.length) + end)).toBe(verdict)
})

test('many short texts share one ration, which time restores', () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  onTestFinished(() => vi.useRealTimers())
  const { pick } = seeded(1)
  const noise = () => `${Array.from({ length: 300 }, () => pick('ab')).join('')}1`
  const pattern = new Pattern('a.{200}\\d$')
  const spend = () => {
    let count = 0
    for (; count < 1000; count++) {
      const text = noise()
      const verdict = pattern.decide(text)
      if (verdict === undefined) break
      expect(verdict).toBe(text.at(-202) === 'a')
    }
    return count
  }
  expect(spend()).toSatisfy((count) => count > 20 && count < 200)
  expect(spend()).toBe(0)
  vi.advanceTimersByTime(3_600_000)
  expect(spend()).toSatisfy((count) => count > 20 && count < 200)
})
