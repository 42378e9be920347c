// A reply that is JSON, with a path to each value.
import type { Value, ValueInfo } from '../../messages.js'
import { GREATEST_ID, TemplateError, type TemplateFault } from '../faults.js'
import { blankMessage, type Message, type Sent } from '../parts.js'
import { checkJsonValue, type JsonValue, jsonValue } from '../values/json.js'
import { levelOf } from '../values/level.js'
import { entryOf, type ValueSpec } from '../values/spec.js'
import { quote, whatCame } from '../wording.js'
import { type Given, refusal } from '../writer.js'
import type { ReplyOptions, ReplyReader } from './reply.js'

const ID = '@id'
const NAME = /^(?!__proto__$)[A-Za-z_][\w-]*$/
const INDEX = /^(?:0|[1-9]\d{0,5})$/
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

const NOUNS: Partial<Record<ValueInfo['type'], string>> = {
  number: 'a number',
  text: 'text that matches its pattern',
  json: 'a value',
}

interface Entry {
  path: string
  keys: string[]
  spec: ValueSpec
  value: JsonValue
}

const keysOf = (path: string): string[] =>
  path === '' ? [] : path.split(/(?<!\\)\./).map((key) => key.replaceAll('\\.', '.'))

/** Undefined for what is no JSON. An integer beyond 2^53 becomes a string, since a number would lose its last digits. */
function parse(text: string): unknown {
  const isHuge = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token))
  try {
    const json = JSON.parse(text)
    return /\d{16}/.test(text)
      ? JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (isHuge(token) ? `"${token}"` : token)))
      : json
  } catch {
    return undefined
  }
}

function follow(json: unknown, keys: string[]): unknown {
  let node = json
  for (const key of keys) {
    if (typeof node !== 'object' || node === null || (Array.isArray(node) && !INDEX.test(key))) return undefined
    node = entryOf(node as Record<string, unknown>, key)
  }
  return node
}

function put(node: unknown, [key, ...rest]: string[], leaf: unknown): unknown {
  if (key === undefined) return leaf
  const home = typeof node === 'object' && node !== null ? node : INDEX.test(key) ? [] : Object.create(null)
  const copy = Object.assign(Array.isArray(home) && INDEX.test(key) ? [] : Object.create(null), home)
  copy[key] = put(copy[key], rest, leaf)
  return copy
}

function idAt(json: unknown, keys: string[]): number | undefined {
  const id = follow(json, keys)
  return typeof id !== 'object' && /^\d{1,10}$/.test(String(id)) ? Number(id) : undefined
}

function* faultsOf(name: string, { values, after }: ReplyOptions): Generator<TemplateFault> {
  if (name === ID && after?.every(({ greatestId }) => greatestId === undefined)) {
    yield { code: 'misplaced_slot', offset: 0, message: '{@id} was never sent', cure: 'put it in send too, or drop it' }
  } else if (name !== ID && !NAME.test(name)) {
    yield {
      code: 'unknown_slot',
      offset: 0,
      message: `${quote(name)} is no name`,
      cure: 'use letters, digits, _ and -',
    }
  }
  for (const { key, problem, cure } of checkJsonValue(entryOf(values, name) ?? {})) {
    yield { code: 'bad_key', offset: 0, message: `${key} of ${name} ${problem}`, cure, value: name, key }
  }
}

export class JsonPaths implements ReplyReader {
  readonly values: readonly ValueInfo[]
  readonly names: readonly string[]
  readonly greatestId: number | undefined
  private readonly entries: Entry[]
  private readonly idKeys: string[] | undefined
  private readonly hidden: readonly string[]

  constructor(paths: Readonly<Record<string, string>>, options: ReplyOptions) {
    const faults = Object.keys(paths).flatMap((name) => [...faultsOf(name, options)])
    if (faults.length > 0) throw new TemplateError(faults)
    const { [ID]: idPath, ...named } = paths
    this.entries = Object.entries(named).map(([name, path]) => {
      const spec = entryOf(options.values, name) ?? {}
      return { path, keys: keysOf(path), spec, value: jsonValue(name, spec) }
    })
    this.idKeys = idPath === undefined ? undefined : keysOf(idPath)
    this.greatestId = this.idKeys && GREATEST_ID
    this.values = this.entries.map(({ value }) => value.info)
    this.names = Object.keys(named)
    this.hidden = options.hidden ?? []
  }

  read(text: string, sent?: Sent): Message | undefined {
    const result = this.fit(text, sent)
    return typeof result === 'string' ? undefined : result
  }

  idOf(text: string): number | undefined {
    return this.idKeys && idAt(parse(text), this.idKeys)
  }

  explain(text: string, sent?: Sent): string {
    const result = this.fit(text, sent)
    const secret = this.values.some((info) => info.secret)
    const came = whatCame(text, secret, this.hidden, sent)
    return typeof result === 'string' ? `expected ${result}, but got ${came}` : 'it fits'
  }

  write(values: Given, sent?: Partial<Sent>): Message {
    let json: unknown = this.idKeys ? put(undefined, this.idKeys, sent?.id ?? 0) : undefined
    for (const { keys, value } of this.entries)
      json = put(json, keys, value.spell(entryOf(values, value.info.name) ?? null))
    const result = this.fit(JSON.stringify(json ?? {}), undefined)
    if (typeof result === 'string') throw refusal(`the values do not make ${result}`)
    return result
  }

  /** A string says what was expected. */
  private fit(text: string, sent: Sent | undefined): Message | string {
    const json = parse(text)
    if (json === undefined) return 'JSON'
    const message = blankMessage(text)
    if (this.idKeys) {
      message.id = idAt(json, this.idKeys)
      if (message.id === undefined || (sent && sent.id !== message.id)) return "JSON with the call's id"
    }
    for (const {
      path,
      keys,
      spec,
      value: { info, convert },
    } of this.entries) {
      const found = follow(json, keys)
      const value = convert(found)
      if (value === undefined) {
        const noun = NOUNS[info.type] ?? 'one of its choices'
        return `JSON with ${info.list ? `a list, each item ${noun},` : noun} for ${info.name} at ${quote(path, this.hidden)}`
      }
      message.values[info.name] = value
      const level = levelOf(spec, value)
      if (level) message.levels = { ...message.levels, [info.name]: level }
      if (spec.secret && value !== null) message.secrets = [...(message.secrets ?? []), ...spellingsOf(found as Value)]
    }
    return message
  }
}

/** A string may stand in a text with its escapes, or without them. */
const spellingsOf = (json: Value): string[] =>
  typeof json === 'string' ? [json, JSON.stringify(json).slice(1, -1)] : [JSON.stringify(json)]
