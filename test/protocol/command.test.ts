import { expect, test } from 'vitest'
import { foldName } from '../../protocol/command.js'
import { GangwayError, joinCommand, splitCommand } from '../../protocol/index.js'
import { seeded, seeds } from './seeded.js'

test.each([
  [[], '##', 'GET'],
  [['a', '', 'b#c'], '##', 'GET##a####b#c'],
  [['a', 'b'], ' ', 'GET a b'],
  [[], undefined, 'GET'],
])('joins %j with %j', (args, separator, text) => {
  expect(joinCommand('GET', args, separator)).toBe(text)
})

test.each([
  ['GET', ['a##b'], '##', 'argument 1 holds the separator "##"'],
  ['GET', ['a#', 'b'], '##', 'argument 1 runs into the separator "##"'],
  ['GET', ['a', '#b'], '##', 'argument 2 runs into the separator "##"'],
  ['GET##a', [], '##', 'the command holds the separator "##"'],
  ['get', ['a\r\nflush_all'], ' ', 'argument 1 holds a blank'],
  ['get', ['a\tb'], ' ', 'argument 1 holds a blank'],
  ['get', ['', 'b'], ' ', 'argument 1 is empty'],
  ['GET', ['a'], undefined, 'there is no separator'],
])('refuses %s %j', (command, args, separator, message) => {
  const refusal = { reason: 'invalid_command', sent: false, message: expect.stringContaining(message) }
  expect(() => joinCommand(command, args, separator)).toThrow(expect.objectContaining(refusal))
})

test('only a last argument may be the rest', () => {
  expect(joinCommand('SAY', ['all', 'a b'], ' ', true)).toBe('SAY all a b')
  expect(() => joinCommand('SAY', ['a b', 'c'], ' ', true)).toThrow('argument 1')
  expect(() => joinCommand('SAY a', [], ' ', true)).toThrow('the command')
})

test.each(['##', ' ', '|', 'aba', '#a#a', '<>'])('whatever joins with %j splits into the same parts', (separator) => {
  let accepted = 0
  for (const seed of seeds(2000)) {
    const random = seeded(seed)
    const part = () => random.many(3, () => random.pick([...separator, 'x', 'x', '\t', 'あ'])).join('')
    const parts = [part(), ...random.many(3, part)]
    const rest = seed % 4 === 0
    let text = ''
    try {
      text = joinCommand(parts[0], parts.slice(1), separator, rest)
    } catch (error) {
      expect(error, `seed ${seed}`).toBeInstanceOf(GangwayError)
      continue
    }
    accepted++
    expect(rest ? splitCommand(text, separator, parts.length) : text.split(separator), `seed ${seed}`).toEqual(parts)
    expect(splitCommand(text, separator), `seed ${seed}`).toEqual(text.split(separator))
  }
  expect(accepted).toBeGreaterThan(100)
})

test('an empty separator is refused', () => {
  expect(() => splitCommand('abc', '', 100)).toThrow(RangeError)
})

test('names fold in ASCII alone', () => {
  expect(['getStatus', 'getſtatus', 'straße'].map(foldName)).toEqual(['GETSTATUS', 'GETſTATUS', 'STRAßE'])
})
