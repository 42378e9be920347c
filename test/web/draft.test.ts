import { describe, expect, it } from 'vitest'
import { Draft } from '../../web/console/state/draft.js'

const argument = (name, more = {}) => ({ name, optional: false, secret: false, rest: false, ...more })
const target = {
  name: 'plant',
  encoding: 'utf-8',
  separator: '##',
  commands: [
    { name: 'UNLOCK', args: [argument('user'), argument('password', { secret: true })] },
    { name: 'SAY', args: [argument('text', { rest: true })] },
    { name: 'LOCK', args: [argument('door', { optional: true })] },
  ],
}
const parse = (line) => Draft.parse(target, line)

describe('a line', () => {
  it('becomes a command and its arguments', () => {
    expect(parse('say##a##b').params()).toEqual({ target: 'plant', command: 'say', args: ['a##b'] })
    expect(parse('LOCK').params()).toEqual({ target: 'plant', command: 'LOCK' })
  })

  it('is sent as it is where no commands are declared', () => {
    expect(Draft.parse({ name: 'bare', separator: ' ' }, 'set  a ').params()).toEqual({
      target: 'bare',
      text: 'set  a ',
    })
  })

  it("keeps a form's value as one argument, and drops an optional one that is emptied", () => {
    expect(parse('LOCK').withArgument(0, 'a##b').params().args).toEqual(['a##b'])
    expect(parse('LOCK##1').withArgument(0, '').shown).toBe('LOCK')
  })

  it('completes by prefix first', () => {
    expect(parse('lo').completions.map(({ name }) => name)).toEqual(['LOCK', 'UNLOCK'])
  })
})

describe('a secret', () => {
  it('is masked as it is typed, and sent whole', () => {
    let draft = parse('')
    for (const key of 'UNLOCK##ada##p•é😀#1') draft = draft.edited(draft.shown + key, draft.shown.length + key.length)
    expect(draft.shown).toBe('UNLOCK##ada##•••••••')
    expect(draft.params().args).toEqual(['ada', 'p•é😀#1'])
  })

  it.each([
    ['UNLOCK##ada##••X••', 16, ['ada', 'abXcd']],
    ['UNLOCK##ada##•••', 14, ['ada', 'acd']],
    ['UNLOCK##ada##•••', 16, ['ada', 'abc']],
    ['UNLOCK##ada##X•', 14, ['ada', 'Xd']],
    ['UNLOCK##eve##••••', 11, ['eve', 'abcd']],
  ])('follows the edit %s with the caret at %i', (shown, caret, args) => {
    expect(parse('UNLOCK##ada##abcd').edited(shown, caret).params().args).toEqual(args)
  })

  it.each(['UNLOCK##ada##hunter2', 'UNLOK##ada##hunter2', 'UNLOCK ada hunter2', 'UNLOCK##ada##x##hunter2'])(
    'is in nothing that is shown or kept of %s',
    (line) => {
      const draft = parse(line)
      const kept = [draft.shown, draft.recorded, draft.remembered, draft.params(() => '')]
      expect(JSON.stringify(kept)).not.toContain('hunter2')
      expect(JSON.stringify(draft.params())).toContain('hunter2')
    },
  )
})
