// Which texts in a target's settings are secret. `protocol/masking/` finds them in what the listener says.
import { foldingOf } from '../command.js'
import type { ValueInfo } from '../messages.js'
import type { Template, ValueSpecs, Message as Written } from '../template/index.js'
import { isBinary } from '../template/values/field.js'
import { choicesOf, entryOf, type ValueSpec } from '../template/values/spec.js'
import type { DialectSettings } from './settings.js'

/** A shorter text occurs by chance, so it is masked only in its own slot. */
export const SHORTEST_SECRET = 4

/** The secrets that a target's settings hold. */
export interface SettledSecrets {
  /** The defaults of secret values, the secret values under `record`, and a login's passwords. */
  readonly declared: readonly string[]
  /** A login's variables that may hold a password. They are masked in every reply, but never in a number that a slot reads. */
  readonly passwords: readonly string[]
  /** Texts that may or may not be secret. Errors and wire views mask them; to mask them in replies would hide too much. */
  readonly suspected: readonly string[]
  /** Those of the suspected texts that variables have put into the templates of commands. */
  readonly variables: readonly string[]
}

/** Which of the values that are not secret themselves can hold a declared secret. Each kind includes those before it. */
export const Reach = { texts: 0, bytes: 1, numbers: 2 } as const
export type Reach = (typeof Reach)[keyof typeof Reach]

/** Zero bytes only pad, so a small binary number is as short as its digits are. */
export const isSearchable = (text: string): boolean => text.length >= SHORTEST_SECRET && /[^\0]\0*[^\0]/.test(text)

/** In a binary frame, any bytes can be read as a number. */
export function reachOf(secrets: readonly string[], binary: boolean): Reach {
  const sought = secrets.filter(isSearchable)
  if (sought.length === 0) return Reach.texts
  return binary || sought.some((secret) => /^[+-]?[\d.]+$/.test(secret)) ? Reach.numbers : Reach.bytes
}

/** Of a choice or a boolean only the choosing is secret, and not the word. */
const isSecretWord = ({ secret, choices, default: given, fixed }: ValueSpec): boolean =>
  secret === true && !choices && typeof (fixed ?? given) !== 'boolean'

/** The `default` and `fixed` of the secret values, as they are written in the settings. */
export function secretDefaults(values: ValueSpecs): string[] {
  const secret = Object.values(values).filter(isSecretWord)
  return secret.flatMap((spec) => [spec.default, spec.fixed].flat().flatMap((one) => String(one ?? '').trim() || []))
}

/** The same, as a template's slots spell them: padded, escaped, in hex or as bytes. */
export function spelledDefaults(template: Template): string[] {
  return template.plan.parts.flatMap((part) => {
    if (part.kind !== 'slot' || !isSecretWord(part.field.spec)) return []
    const { spec, codec, format } = part.field
    const value = spec.fixed ?? spec.default ?? undefined
    const text = value === undefined ? '' : (codec.encode(value, 'any') ?? '')
    return (isBinary(format) ? text : text.trim()) || []
  })
}

/** The labels and spellings of secret choices, in lower case. Only the choice is secret, so no reply is searched for them. */
export function secretLabels({ values, commands = {} }: DialectSettings): Set<string> {
  const own = Object.values(commands).flatMap((command) =>
    Object.entries(command.values ?? {}).map(([name, spec]) => ({ ...entryOf(values, name), ...spec })),
  )
  const words = [...Object.values(values ?? {}), ...own].flatMap((spec) => (spec.secret ? choicesOf(spec).flat(2) : []))
  return new Set(['true', 'false', ...words.map((word) => String(word).toLowerCase())])
}

/** The secret values that `record` sends. */
export function recordedSecrets(settings: DialectSettings): string[] {
  const { record = [], commands = {} } = settings
  const fold = foldingOf(settings)
  return record.flatMap(({ command = '', values }) => {
    if (!values) return []
    const own =
      entryOf(commands, command) ?? Object.entries(commands).find(([name]) => fold(name) === fold(command))?.[1]
    return Object.entries(values).flatMap(([name, value]) => {
      const spec = { ...entryOf(settings.values, name), ...entryOf(own?.values, name) }
      const isSecret = own?.args.find((arg) => arg.name === name)?.secret ?? (spec.secret && !spec.choices)
      return (isSecret && String(value ?? '')) || []
    })
  })
}

/**
 * A request's secrets, and each longer number of which one is a part, as in `{door:d}.{pin:d}`. Such a number would
 * otherwise pass for a reading when the listener repeats it.
 */
export function withNumbersAround({ text, secrets }: Written): string[] | undefined {
  const digits = secrets?.filter((secret) => secret.length >= SHORTEST_SECRET && /^\d+$/.test(secret))
  if (!secrets || !digits?.length) return secrets
  const numbers = text.match(/\d+(?:\.\d+)*/g) ?? []
  return [...new Set([...secrets, ...numbers.filter((number) => digits.some((secret) => number.includes(secret)))])]
}

/** Whether masking can make a value null. A text shows `***` instead, and a label is the description's own word. */
export function isNullWhenMasked({ type, secret }: ValueInfo, reach: Reach): boolean {
  if (type === 'text' || type === 'json') return false
  if (secret || type === 'choice' || type === 'boolean') return secret === true
  return reach >= (type === 'bytes' ? Reach.bytes : Reach.numbers)
}

/** What callers are told of values that may be masked. */
export const asMaskable = (values: readonly ValueInfo[], reach: Reach): ValueInfo[] =>
  values.map((info) => (isNullWhenMasked(info, reach) ? { ...info, nullable: true } : info))
