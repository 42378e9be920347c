// Values, replies and errors as JSON Schema, in the keys that OpenAPI 3.1 and AsyncAPI 3 read alike.
import { errorCodes } from '../errors.js'
import type { CommandInfo, ValueInfo } from '../messages.js'
import { levelsInWords, rangeInWords } from './wording.js'

export type Schema = Record<string, unknown>

const TEXT: Schema = { type: 'string' }
const BASE64: Schema = { type: 'string', contentEncoding: 'base64' }
export const INTEGER: Schema = { type: 'integer' }

/** A `description` is CommonMark, and may hold HTML. Text from the settings must stay text there. */
export const asMarkdown = (text: string): string =>
  text.replace(/[\\`*_[\]<&]/g, '\\$&').replace(/^(\s*)([#>+=~|-])/gm, '$1\\$2')

export function objectOf(properties: Record<string, Schema>, required: string[] = [], more: Schema = {}): Schema {
  return { type: 'object', properties, ...(required.length > 0 && { required }), ...more }
}

/** Undefined for a pattern that JavaScript would read otherwise than RE2, or not at all. */
function wholePattern(pattern: string | undefined): string | undefined {
  if (pattern === undefined || /\[:|\(\?[^:]/.test(pattern)) return undefined
  try {
    return new RegExp(`^(?:${pattern})$`, 'u').source
  } catch {
    return undefined
  }
}

/** A range bounds what a caller gives. A reading outside it is passed on, so there it is only a hint. */
function itemSchema({ type, labels, min, max, pattern, wide }: ValueInfo, given: boolean): Schema {
  if (type === 'boolean') return { type }
  if (labels) {
    const types = [...new Set(labels.map((label) => typeof label))]
    return { type: types.length === 1 ? types[0] : types, enum: labels }
  }
  if (type === 'bytes') return BASE64
  if (type === 'bits') return { type: 'array', items: { type: 'boolean' } }
  if (type === 'text') return { ...TEXT, pattern: given ? wholePattern(pattern) : undefined }
  if (type !== 'integer' && type !== 'number') return {}
  const range = given ? { minimum: min, maximum: max } : { 'x-minimum': min, 'x-maximum': max }
  return { type: wide ? [type, 'string'] : type, ...range }
}

export function valueSchema(value: ValueInfo, given: boolean): Schema {
  const { list, nullable, secret, unit, description, warn, alarm } = value
  const item = itemSchema(value, given)
  const schema: Schema = list ? { type: 'array', items: item } : { ...item }
  if (nullable && !given && schema.type) schema.type = [schema.type, 'null'].flat()
  if (nullable && !given && schema.enum) schema.enum = [...(schema.enum as unknown[]), null]
  const words = [description, rangeInWords(value), ...(given ? [] : levelsInWords(value))].filter(Boolean).join('; ')
  return {
    ...schema,
    description: asMarkdown(words) || undefined,
    'x-unit': unit,
    ...(given ? { default: defaultOf(value), writeOnly: secret } : { 'x-warn': warn, 'x-alarm': alarm }),
  }
}

/** Settings keep a default as it was written, which for a number may be text. */
function defaultOf({ default: usual, type, list, labels }: ValueInfo): unknown {
  if (usual === undefined || usual === null || list || type === 'bits') return undefined
  if (labels) return labels.find((label) => String(label) === String(usual))
  return type === 'integer' || type === 'number' ? Number(usual) : String(usual)
}

export function valuesSchema(values: readonly ValueInfo[], given: boolean): Schema {
  const required = values.filter(({ optional }) => !given || !optional).map(({ name }) => name)
  const properties = Object.fromEntries(values.map((value) => [value.name, valueSchema(value, given)]))
  return objectOf(properties, required, { additionalProperties: false })
}

export function replySchema(
  gives: CommandInfo['gives'],
  more: Record<string, Schema> = {},
  required: string[] = [],
): Schema {
  const { values = [], rows } = gives ?? {}
  const judged = values.filter(({ warn, alarm }) => warn ?? alarm)
  const level = { ...TEXT, enum: ['warn', 'alarm'] }
  return objectOf(
    {
      ...more,
      text: TEXT,
      fields: { type: 'array', items: TEXT },
      base64: BASE64,
      lossy: { type: 'boolean', description: 'Some bytes are invalid in the encoding. base64 has them all.' },
      masked: { type: 'boolean', description: 'It repeats a secret, which is replaced by asterisks or null.' },
      age: { ...INTEGER, description: 'Of a shared reply: how many milliseconds old it is.' },
      ...(values.length > 0 && { values: valuesSchema(values, false) }),
      ...(judged.length > 0 && { levels: objectOf(Object.fromEntries(judged.map(({ name }) => [name, level]))) }),
      ...(rows && { rows: { type: 'array', items: valuesSchema(rows, false) } }),
    },
    [...required, ...(values.length > 0 ? ['values'] : []), ...(rows ? ['rows'] : [])],
  )
}

/** With `said`, that of a command which the listener rejects. */
export function errorSchema(said?: readonly ValueInfo[]): Schema {
  const data = {
    reason: { ...TEXT, enum: said ? ['rejected'] : Object.keys(errorCodes) },
    sent: { type: 'boolean', description: 'false: no byte of the command left the gateway, so a retry is safe.' },
    text: TEXT,
    base64: BASE64,
    values: said ? { ...valuesSchema(said, false), required: undefined } : { type: 'object' },
  }
  return objectOf({ code: INTEGER, message: TEXT, data: objectOf(data, ['reason', 'sent']) }, [
    'code',
    'message',
    'data',
  ])
}

/** The parameters of a call that is no declared command. */
export const FREE_CALL: Record<string, Schema> = {
  command: TEXT,
  args: { type: 'array', items: { type: ['string', 'number'] } },
  text: { ...TEXT, description: 'In place of command: the whole request, without its terminator.' },
  base64: { ...BASE64, description: 'In place of command: the same as bytes.' },
  timeout: { type: 'number', description: 'Milliseconds, queue included.' },
}

/** What both documents say of the gateway. */
export interface Site {
  version: string
  /** As the caller reached it. */
  host: string
  secure: boolean
  /** Empty, or a path without a slash at its end. */
  basePath: string
  needsToken: boolean
}

export interface SignIn {
  needsToken: boolean
  /** The OpenID Connect issuer of its tokens, if it has one. */
  issuer?: string
}

export const BEARER = { type: 'http', scheme: 'bearer', description: 'An API key or a JWT.' }

export const openIdScheme = (issuer: string): Schema => ({
  type: 'openIdConnect',
  openIdConnectUrl: `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`,
})
