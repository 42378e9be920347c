// Which texts in a target's settings are secret. `protocol/masking/` finds them in what the listener says.
import type { ArgumentInfo, ValueInfo } from '../messages.js'
import type { Template, ValueSpecs, Message as Written } from '../template/index.js'
import { isBinary } from '../template/values/field.js'
import { choicesOf, entryOf } from '../template/values/spec.js'
import type { DialectSettings, LoginStep } from './settings.js'

/** A shorter text occurs by chance, so it is masked only in its own slot. */
export const SHORTEST_SECRET = 4

/** The secrets that a target's settings hold. */
export interface SettledSecrets {
  readonly everywhere: readonly string[]
  /** Texts that may or may not be secret. Errors and wire views mask them; to mask them in replies would hide too much. */
  readonly suspected: readonly string[]
}

const PASSWORD = '(?<![a-z])(?:p?ass(?:word|wd)|pass(?:code)?|pwd?|pin|key|token|secret)(?![a-z])'
const ASKS_FOR_PASSWORD = new RegExp(PASSWORD, 'i')
/** As in `pass=sesame` or `"token": "sesame"`. */
const NAMED_PASSWORD = new RegExp(`${PASSWORD}"? ?[:=] ?(?:"([^"]*)"|([^\\s,;&]+))`, 'gi')
const SIGNS_IN = /(?<![a-z])(?:auth|log[io]n|unlock)/i

/** The `default` and `fixed` of the secret values, as they are written in the settings. */
export function secretDefaults(values: ValueSpecs): string[] {
  const secret = Object.values(values).filter((spec) => spec.secret)
  return secret.flatMap((spec) => [spec.default, spec.fixed].flat().flatMap((one) => String(one ?? '').trim() || []))
}

/** The same, as a template's slots spell them: padded, escaped, in hex or as bytes. */
export function spelledDefaults({ plan }: Template): string[] {
  return plan.parts.flatMap((part) => {
    if (part.kind !== 'slot' || !part.field.spec.secret) return []
    const { spec, codec, format } = part.field
    const value = spec.fixed ?? spec.default ?? undefined
    const text = value === undefined ? '' : (codec.encode(value, 'any') ?? '')
    return (isBinary(format) ? text : text.trim()) || []
  })
}

/** What variables have put into templates. Callers are told the defaults and choices of values that are not secret. */
export function privateVariables({ hidden = [], values, commands = {} }: DialectSettings): string[] {
  if (hidden.length === 0) return []
  const specs = [values, ...Object.values(commands).map((command) => command.values)].flatMap((one) =>
    Object.values(one ?? {}),
  )
  const told = specs
    .filter(({ secret }) => !secret)
    .flatMap((spec) => [String(spec.default), ...choicesOf(spec).map(([label]) => String(label))])
  return hidden.filter((text) => !told.some((one) => one.includes(text)))
}

/** The secret values that `record` sends. */
export function recordedSecrets(
  { record = [] }: DialectSettings,
  argsOf: (command: string) => readonly ArgumentInfo[],
): string[] {
  return record.flatMap(({ command = '', values }) =>
    argsOf(command).flatMap(({ name, secret }) => (secret && String(entryOf(values, name) ?? '')) || []),
  )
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

interface LoginRequest {
  text: string
  /** What stands before its last word. */
  start: string
  /** Its last word, and what follows the last mark in that word. A password may hold such marks itself. */
  endings: string[]
  /** Leaves out a text that is too short to search for, or that holds a slot. */
  isUsable(text: string): boolean
}

function requestsOf(login: readonly LoginStep[]): LoginRequest[] {
  return login.map(({ send = '' }, index) => {
    const text = send.trim()
    const isTemplate = login.slice(0, index).some(({ receive }) => receive !== undefined)
    const word = /\S*$/.exec(text.slice(-256))?.[0].replace(/^[{"]*[a-z_]*"?[#:=,]+/i, '') ?? ''
    const endings = [word, /[^#:=,]*$/.exec(word)?.[0] ?? ''].map((one) => one.replace(/^"(.*)"[}\]]*$/, '$1'))
    const isUsable = (one: string): boolean => one.length >= SHORTEST_SECRET && !(isTemplate && /[{}]/.test(one))
    return { text, start: text.slice(0, text.length - word.length), endings, isUsable }
  })
}

/** The words of a login's requests that look like passwords, or stand where one is asked for. */
export function passwordsIn(login: readonly LoginStep[]): string[] {
  return requestsOf(login).flatMap(({ text, start, endings, isUsable }, index) => {
    const named = [...text.matchAll(NAMED_PASSWORD)].map(([, quoted, bare]) => quoted ?? (bare as string))
    if (named.length > 0) return named.filter(isUsable)
    const { expect, receive, reply } = login[index - 1] ?? {}
    const prompt = JSON.stringify([expect, receive, reply?.type === 'prompt' && reply.prompt])
    const isAskedFor =
      ASKS_FOR_PASSWORD.test(`${prompt} ${start}`) || SIGNS_IN.test(text.slice(0, -(endings[1]?.length || 1)))
    return endings.filter((word) => isUsable(word) && (isAskedFor || (/\d/.test(word) && /[a-z]/i.test(word))))
  })
}

/** Each request of a login and its last word, since a password need not look like one. */
export const suspectsIn = (login: readonly LoginStep[]): string[] =>
  requestsOf(login).flatMap(({ text, endings, isUsable }) => [text, ...endings].filter(isUsable))

/** Whether a masked value of this kind is null. A text shows `***` instead, and a label is the description's own word. */
export const isNullWhenMasked = ({ type, secret }: ValueInfo): boolean =>
  type !== 'text' && type !== 'json' && (secret === true || (type !== 'choice' && type !== 'boolean'))

/** What callers are told of the values that a target with secrets gives. */
export const asMaskable = (values: readonly ValueInfo[]): ValueInfo[] =>
  values.map((info) => (isNullWhenMasked(info) ? { ...info, nullable: true } : info))
