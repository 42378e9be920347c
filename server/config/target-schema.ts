import { isIP } from 'node:net'
import { z } from 'zod'
import { MOST_FIELDS, MOST_LINES } from '../../protocol/framing/framing.js'
import { charsetFor } from '../encoding.js'
import { readAddress, readHost } from './address.js'
import { builtInNames } from './built-in-presets.js'
import { describedCommandKeys, describedTargetKeys, reading } from './description-schema.js'
import { framing } from './framing-schema.js'
import {
  duration,
  flag,
  integer,
  list,
  oneOf,
  pattern,
  Refusal,
  section,
  separator,
  size,
  trimmed,
  value,
  verbatim,
  word,
} from './values.js'

const argument = section({
  name: word,
  pattern: pattern.optional().describe('A pattern that the value must match.'),
  choices: z.array(verbatim).min(1, 'must list at least one choice').optional(),
  optional: flag.default(false),
  secret: flag.default(false).describe('Masked in the console and in what other callers get, and never logged.'),
  rest: flag.default(false).describe('The last argument may hold the separator.'),
})

const command = section({
  like: word.optional().describe('Another command, whose keys this one starts from.'),
  description: verbatim.optional(),
  args: z.array(argument).default([]),
  readOnly: flag.default(false).describe('Changes nothing, and so may be watched.'),
  ...describedCommandKeys,
})

const loginStep = section({
  send: verbatim.optional().describe('One request, without its terminator.'),
  expect: pattern.optional().describe('A pattern that the next frame must match.'),
  receive: reading.optional().describe('Reads the next frame. Later steps can send its values.'),
  reply: framing.optional().describe('How the next frame is framed.'),
})

const encoding = trimmed((name) => {
  try {
    charsetFor(name)
  } catch {
    throw new Refusal('is no supported encoding, such as utf-8, ascii, latin1, utf-16le, windows-1252 or binary')
  }
  return name.toLowerCase().replace(/^utf8$/, 'utf-8')
})

const localAddress = trimmed((text) => {
  if (isIP(text)) return text
  throw new Refusal('must be an IP address of this machine')
})

export const pem = word.describe('A PEM file, relative to the settings file, or the PEM text itself.')

/** As Node and OpenSSL print it. */
const fingerprint = trimmed((text) => {
  const hex = text.replace(/^sha-?256( fingerprint)?[=:/]\s*/i, '').replace(/[:\s]/g, '')
  if (/^[0-9a-f]{64}$/i.test(hex)) return hex.toUpperCase().replace(/..(?!$)/g, '$&:')
  throw new Refusal('must be 64 hex digits, as `openssl x509 -noout -fingerprint -sha256` prints them')
})

const tls = section({
  ca: pem.optional(),
  cert: pem.optional(),
  key: pem.optional(),
  servername: trimmed(readHost).optional().describe('The name that the certificate must bear.'),
  fingerprint: fingerprint
    .optional()
    .describe("The certificate's SHA-256, which stands in for chain, name and expiry."),
})

const keepAlive = section({
  every: duration(10).describe('How long a connection goes without a request.'),
  command: word.optional().describe('A declared command that needs no value.'),
  text: verbatim.optional().describe('In place of command: one request, without its terminator.'),
})

/** What a target and a preset can both say. Each key is parsed by itself, once for all that share it. */
export const sharedKeys = {
  request: framing.describe('How a request is framed.'),
  reply: framing.describe('How a reply is framed.'),
  separator: separator.describe('Joins command and arguments, and splits a reply into fields. none: there is none.'),
  caseSensitive: flag.describe('f and F are two commands, for roles too.'),
  encoding: encoding.describe('A text encoding, or binary. Default: utf-8.'),
  connection: oneOf('per-command', 'pooled', 'per-client', 'feed').describe('Who shares a connection.'),
  maxConnections: integer(1).describe('The most that the listener ever sees. Default: 10; 1000 for per-client.'),
  maxQueue: integer(0).describe('Calls that may wait for a connection. Default: 10000.'),
  pipeline: integer(1).describe('Commands in flight on one kept connection. Default: 1.'),
  timeout: duration().describe('A whole call, queue included. Default: 30s.'),
  replyTimeout: duration().describe('From the send until the connection is in doubt. Until then a call keeps it.'),
  connectTimeout: duration().describe('One dial. Default: 5s.'),
  idleTimeout: duration(0).describe('How long an unused connection is kept. Default: 60s.'),
  linger: duration().describe('How long a connection that the gateway closes is read to its end before a reset.'),
  settle: duration().describe('After a dial and its login, wait for this much silence, dropping what comes.'),
  pace: duration().describe("The least time from one exchange's end to the next request."),
  keepAlive: keepAlive.describe('Sent when nothing else was. A miss closes the connection.'),
  echo: flag.describe("Drop the request's echo, if one comes."),
  telnet: flag.describe("Answer telnet's negotiation, and escape the byte FF."),
  maxRequest: size.describe('The largest request, framing included.'),
  maxFrame: size.describe('The largest reply. Default: 8MiB.'),
  maxFields: integer(1).describe(
    `The most fields or lines of a reply. Default: ${MOST_FIELDS} fields, ${MOST_LINES} lines.`,
  ),
  greeting: flag.describe('The listener speaks first.'),
  login: z.array(loginStep).describe('Run on every new connection.'),
  ...describedTargetKeys,
  halfClose: flag.describe('Send FIN after the request.'),
  raw: flag.describe('Allow the byte tunnel.'),
  tls: z.union([flag, tls]).describe('Dial with TLS, and verify the certificate.'),
  localAddress: localAddress.describe('The source address of connections.'),
  proxyProtocol: oneOf('v1', 'v2').describe("Tell the listener each client's address."),
  commands: z
    .record(
      z.string(),
      command.nullable().transform((given) => given ?? command.parse({})),
    )
    .describe('When present, nothing else passes, unless undeclared allows it.'),
}

const layerKeys = {
  preset: word
    .meta({ examples: builtInNames() })
    .describe('What this builds on: a built-in preset, an entry of presets, or a file. Default: eof.')
    .optional(),
  without: list(word).describe('What to leave out of the preset, such as login or commands.reset.').optional(),
}

const targetKeys = {
  address: list(trimmed(readAddress)).describe('HOST:PORT or unix:/path, or a list that is tried in order.'),
  ...layerKeys,
}

const presetKeys = {
  $schema: word.optional(),
  description: verbatim.describe('What the preset is for.').optional(),
  requires: z
    .record(z.string(), word)
    .describe('Keys that each target must give, such as login, and what to put there.')
    .optional(),
  ...layerKeys,
}

const optionalKeys = z.object(sharedKeys).partial().shape
export const targetSchema = section({ ...targetKeys, ...optionalKeys })
export const presetSchema = section({ ...presetKeys, ...optionalKeys })

/** The outlines pass the shared keys unread, for those can be judged only once they are merged. */
const unread = Object.fromEntries(Object.keys(sharedKeys).map((key) => [key, z.unknown().optional()]))
const noAddress = value({}, () => {
  throw new Refusal('belongs to a target: a preset describes listeners wherever they are')
})
export const targetOutline = section({ ...targetKeys, ...unread })
export const presetOutline = section({ ...presetKeys, ...unread, address: noAddress.optional() })
