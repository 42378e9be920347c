// Some targets as the TypeScript type that `connect<Targets>()` takes.
import type { CommandInfo, ValueInfo } from '../messages.js'
import { type ApiTarget, isOpen, takenBy } from './commands.js'
import { levelsInWords, rangeInWords } from './wording.js'

// biome-ignore lint/suspicious/noTemplateCurlyInString: a type, as TypeScript writes it
const DIGITS = '`${bigint}`'

/** Nothing in it ends a line, turns the text around or is unseen. */
const literal = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  )

const keyOf = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : literal(name))

function comment(...parts: (string | undefined)[]): string[] {
  const text = parts
    .filter(Boolean)
    .join('; ')
    .replace(/[\s\p{C}]+/gu, ' ')
    .replaceAll('*/', '*\\/')
    .replaceAll('@', '\\@')
  return text ? [`/** ${text} */`] : []
}

/** The lines of a member whose type is an object. */
function block(head: string, lines: string[]): string[] {
  return lines.length > 0 ? [`${head} {`, ...lines.map((line) => `  ${line}`), '}'] : [`${head} Record<never, never>`]
}

function itemType({ type, labels, wide }: ValueInfo): string[] {
  if (type === 'boolean') return ['boolean']
  if (labels) return labels.map(literal)
  if (type === 'integer' || type === 'number') return wide ? ['number', DIGITS] : ['number']
  return [{ text: 'string', bytes: 'string', choice: 'string', bits: 'boolean[]', json: 'unknown' }[type]]
}

function members(values: readonly ValueInfo[], given: boolean): string[] {
  return values.flatMap((value) => {
    const { name, description, list, optional, nullable, type } = value
    const item = itemType(value)
    const whole = list ? [`${item.length > 1 ? `(${item.join(' | ')})` : item}[]`] : item
    return [
      ...comment(
        description,
        type === 'bytes' ? 'in base64' : rangeInWords(value),
        ...(given ? [] : levelsInWords(value)),
      ),
      `${keyOf(name)}${given && optional ? '?' : ''}: ${[...whole, ...(nullable && !given ? ['null'] : [])].join(' | ')}`,
    ]
  })
}

function commandLines(command: CommandInfo): string[] {
  const { name, description, readOnly, gives } = command
  return [
    ...comment(description),
    ...block(`${keyOf(name)}:`, [
      `readOnly: ${readOnly}`,
      ...block('takes:', members(takenBy(command), true)),
      ...(gives?.values.length ? block('gives:', members(gives.values, false)) : []),
      ...(gives?.rows ? block('rows:', members(gives.rows, false)) : []),
    ]),
  ]
}

function targetLines(target: ApiTarget): string[] {
  return [
    `undeclared: ${isOpen(target)}`,
    ...block('commands:', (target.commands ?? []).flatMap(commandLines)),
    ...block(
      'events:',
      (target.events ?? []).flatMap(({ name, values }) => block(`${keyOf(name)}:`, members(values, false))),
    ),
  ]
}

/** A target that is like an earlier one refers to that one's type. */
export function typesOf(targets: readonly ApiTarget[]): string {
  const firsts = new Map<string, string>()
  const lines = targets.flatMap((target) => {
    const { name, commands, events = [] } = target
    const shape = JSON.stringify([isOpen(target), commands, events])
    const first = firsts.get(shape)
    if (first !== undefined) return `${keyOf(name)}: Targets[${literal(first)}]`
    firsts.set(shape, name)
    return block(`${keyOf(name)}:`, targetLines(target))
  })
  return ['// Made by `gangway types`, for `connect<Targets>(url)`.', ...block('export type Targets =', lines)].join(
    '\n',
  )
}
