// Which texts in a target's settings are secret. `protocol/masking/` finds them in what the listener says.
import type { ValueInfo } from '../messages.js'
import type { Template, ValueSpecs } from '../template/index.js'
import { isBinary } from '../template/values/field.js'
import { choicesOf } from '../template/values/spec.js'
import type { DialectSettings, LoginStep } from './settings.js'

/** A shorter text occurs by chance, so it is masked only in its own slot. */
export const SHORTEST_SECRET = 4

/** The secrets that a target's settings hold. */
export interface SettledSecrets {
  readonly everywhere: readonly string[]
  /** Texts that may or may not be secret. Errors and wire views mask them; to mask them in replies would hide too much. */
  readonly suspected: readonly string[]
}

const ASKS_FOR_PASSWORD = /pass|pw|pin\b|key|token|secret/i
const SIGNS_IN = /auth|log[io]n|unlock/i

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

/** Each request of a login, split at its last word. A word that holds a slot is left empty. */
function lastWords(login: readonly LoginStep[]): { request: string; before: string; word: string }[] {
  return login.map(({ send = '' }, index) => {
    const request = send.trim()
    const isTemplate = login.slice(0, index).some(({ receive }) => receive !== undefined)
    const tail = request.slice(-256)
    // A password may hold any of the marks that part words, so only the first such mark in the last word counts.
    const word = /\S*$/.exec(tail)?.[0].replace(/^[{"]*[a-z_]*"?[#:=,]+/i, '') ?? ''
    const bare = word.replace(/^"(.*)"[}\]]*$/, '$1')
    return { request, before: request.slice(0, -word.length), word: isTemplate && /[{}]/.test(word) ? '' : bare }
  })
}

/** The last words of a login's requests that look like passwords, or stand where one is asked for. */
export function passwordsIn(login: readonly LoginStep[]): string[] {
  return lastWords(login).flatMap(({ before, word }, index) => {
    const { expect, receive, reply } = login[index - 1] ?? {}
    const prompt = JSON.stringify([expect, receive, reply?.type === 'prompt' && reply.prompt])
    const isAskedFor = ASKS_FOR_PASSWORD.test(`${prompt} ${before}`) || SIGNS_IN.test(before)
    if (!isAskedFor && !(/\d/.test(word) && /[a-z]/i.test(word))) return []
    return [word, /[^#:=,]*$/.exec(word)?.[0] ?? ''].filter(({ length }) => length >= SHORTEST_SECRET)
  })
}

/** Each request of a login and its last word, since a password need not look like one. */
export function suspectsIn(login: readonly LoginStep[]): string[] {
  const texts = lastWords(login).flatMap(({ request, word }) => [request, word, /[^#:=,]*$/.exec(word)?.[0] ?? ''])
  return texts.filter(({ length }) => length >= SHORTEST_SECRET)
}

/** Whether a masked value of this kind is null. A text shows `***` instead, and a label is the description's own word. */
export const isNullWhenMasked = ({ type, secret }: ValueInfo): boolean =>
  type !== 'text' && type !== 'json' && (secret === true || (type !== 'choice' && type !== 'boolean'))

/** What callers are told of the values that a target with secrets gives. */
export const asMaskable = (values: readonly ValueInfo[]): ValueInfo[] =>
  values.map((info) => (isNullWhenMasked(info) ? { ...info, nullable: true } : info))
