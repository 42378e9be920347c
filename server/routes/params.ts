// What clients send as JSON, checked.
import { isUtf8 } from 'node:buffer'
import { z } from 'zod'
import { GangwayError } from '../../protocol/errors.js'
import type { Asked } from '../targets/dialect.js'

export const PARSE_ERROR = -32700
export const INVALID_REQUEST = -32600
export const METHOD_NOT_FOUND = -32601
export const INVALID_PARAMS = -32602

/** No request nests deeper than four. The rest is room for members that a client library adds. */
const DEEPEST = 16
const LEAST_EVERY = 100
const DAY = 86_400_000

export const malformed = (code: number, message: string): GangwayError =>
  new GangwayError('invalid_command', message, false, code)

/** Looks before parsing: a megabyte of brackets would cost far more than a megabyte. */
function nestsTooDeep(bytes: Buffer): boolean {
  let depth = 0
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === 0x22) {
      for (at++; at < bytes.length && bytes[at] !== 0x22; at++) if (bytes[at] === 0x5c) at++
    } else if (byte === 0x5b || byte === 0x7b) {
      if (++depth > DEEPEST) return true
    } else if (byte === 0x5d || byte === 0x7d) depth--
  }
  return false
}

/** The parser's own message is not passed on, because it quotes the input, which may hold a token. */
export function parseJson(bytes: Buffer, knownUtf8: boolean): unknown {
  if (!knownUtf8 && !isUtf8(bytes)) throw malformed(PARSE_ERROR, 'The message is not valid UTF-8')
  if (nestsTooDeep(bytes)) throw malformed(INVALID_REQUEST, `The message nests deeper than ${DEEPEST} levels`)
  try {
    return JSON.parse(bytes.toString())
  } catch {
    throw malformed(PARSE_ERROR, 'The message is not valid JSON')
  }
}

/** The schema's own array would describe every wrong item, and a megabyte holds half a million of them. */
const texts = z.custom<string[]>(
  (given) => Array.isArray(given) && given.every((item) => typeof item === 'string'),
  'expected an array of strings',
)

const call = {
  target: z.string(),
  command: z.string().optional(),
  args: texts.optional(),
  text: z.string().optional(),
  base64: z.base64().optional(),
  timeout: z.number().positive().optional(),
  wire: z.boolean().optional(),
}

export const schemas = {
  call: z.strictObject(call),
  watch: z.strictObject({ ...call, every: z.number().min(LEAST_EVERY).max(DAY) }),
  subscribe: z.strictObject({ target: z.string(), after: z.string().max(100).optional() }),
  unsubscribe: z.strictObject({ subscription: z.string() }),
  cancel: z.strictObject({ id: z.union([z.string(), z.number()]) }),
  auth: z.strictObject({ token: z.string().max(16_384) }),
}

export function parseParams<Params>(schema: z.ZodType<Params>, params: unknown): Params {
  const result = schema.safeParse(params)
  if (result.success) return result.data
  const { path, message } = result.error.issues[0] as z.core.$ZodIssue
  throw malformed(INVALID_PARAMS, `${['params', ...path].join('.')}: ${message.slice(0, 200)}`)
}

export function askedOf(params: z.infer<typeof schemas.call>): Asked {
  const { command, args, text, base64 } = params
  if (Number(command !== undefined) + Number(text !== undefined) + Number(base64 !== undefined) !== 1) {
    throw malformed(INVALID_PARAMS, 'params: give exactly one of command, text and base64')
  }
  if (args?.length && command === undefined) throw malformed(INVALID_PARAMS, 'params.args: goes with command only')
  return base64 === undefined ? params : { bytes: Buffer.from(base64, 'base64') }
}
