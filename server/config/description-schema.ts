// The keys that describe what a listener says: values, templates and steps.
import { z } from 'zod'
import { GREATEST_EVERY, type Label, LEAST_EVERY, type Value } from '../../protocol/messages.js'
import { framing } from './framing-schema.js'
import { duration, flag, list, oneOf, pattern, Refusal, section, value, verbatim, word } from './values.js'

const MOST_STEPS = 64
const MOST_TEMPLATES = 256
const SCALARS = ['string', 'number', 'boolean']

const number = value<number | string, number>({ type: ['number', 'string'] }, (given) => {
  const read = typeof given === 'string' && given.trim() !== '' ? Number(given) : given
  if (typeof read === 'number' && Number.isFinite(read)) return read
  throw new Refusal('must be a number')
})

const label = value<Label, Label>({ type: SCALARS }, (given) => {
  if (SCALARS.includes(typeof given)) return given as Label
  throw new Refusal('must be text, a number, true or false')
})

const spelling = label.transform((given) => (typeof given === 'boolean' ? String(given) : given))
const threshold = z.union([z.array(label), section({ below: number.optional(), above: number.optional() })])
const digest = (name: string) => verbatim.optional().describe(`Computed: the ${name} of this template, in hex.`)

const valueSpec = section({
  description: verbatim.optional(),
  unit: verbatim.optional(),
  secret: flag.optional().describe('Masked in the console and wherever the listener repeats it, and never logged.'),
  pattern: pattern.optional().describe('A pattern for the whole of a text.'),
  default: (z.union([z.null(), z.array(label), label]) as z.ZodType<Value, Value>)
    .optional()
    .describe('Sent when the caller gives none. With null, a reading may be empty.'),
  fixed: label.optional().describe('Always this. Callers neither give nor get it.'),
  format: word.optional().describe('For the slots that name none.'),
  min: number.optional().describe('The least that a caller may send.'),
  max: number.optional().describe('The most that a caller may send.'),
  scale: number.optional().describe('value = wire x scale + offset'),
  offset: number.optional(),
  choices: z
    .union([z.array(label), z.record(z.string(), z.union([z.array(spelling), spelling]))])
    .optional()
    .describe('A list, or labels with their spelling on the wire.'),
  decimal: verbatim.optional().describe("',' where the listener writes a comma."),
  list: verbatim.optional().describe('What stands between the items of a list.'),
  items: word.optional().describe('The value, sent or read, that says how many items the list has.'),
  escaped: verbatim.optional().describe('Characters of a text that travel behind a backslash.'),
  warn: threshold.optional().describe('{below, above}, or a list of labels.'),
  alarm: threshold.optional().describe('{below, above}, or a list of labels.'),
  lengthOf: word.optional().describe('Computed: the bytes of this other value.'),
  md5: digest('MD5'),
  sha1: digest('SHA-1'),
  sha256: digest('SHA-256'),
})

const values = z.record(z.string(), valueSpec).describe('What the slots of templates stand for.')
const tooMany = (most: number): string => `may list ${most} at most`
const lines = z.array(verbatim).min(1, 'must list at least one template')
const json = z.record(z.string(), verbatim)
const errors = list(verbatim)
  .refine(({ length }) => length <= MOST_TEMPLATES, tooMany(MOST_TEMPLATES))
  .describe('Templates for the replies that mean failure.')

/** What reads a frame. */
export const reading = z.union([verbatim, lines, section({ json })])

const receive = z.union([
  verbatim,
  lines,
  section({ json: json.optional(), event: word.optional() })
    .refine(({ json, event }) => !json !== !event, 'needs either json or event; a template needs quotes')
    .transform(({ json, event }) => (json ? { json } : { event: event as string })),
])

const exchangeKeys = {
  send: verbatim.optional().describe('A template for the request.'),
  receive: receive.optional().describe('A template for the reply, a list of them for its lines, json or event.'),
  rows: verbatim.optional().describe('A template: each line that matches becomes a row.'),
  request: framing.optional().describe("Replaces the target's request framing."),
  reply: framing.optional().describe("Replaces the target's reply framing. none: there is no reply."),
}

const step = section({ ...exchangeKeys, wait: duration().optional().describe('A pause behind this step.') })

export const describedCommandKeys = {
  ...exchangeKeys,
  steps: z
    .array(step)
    .min(1, 'must list at least one step')
    .max(MOST_STEPS, tooMany(MOST_STEPS))
    .optional()
    .describe('Several exchanges, in one turn on one connection.'),
  encoding: oneOf('binary').optional().describe('binary: in this command a character is a byte.'),
  errors: errors.optional(),
  values: values.optional(),
  replyTimeout: duration().optional().describe("Replaces the target's."),
  confirm: flag.optional().describe('The console asks first.'),
  maxAge: duration().optional().describe('Equal calls share one exchange, and its reply for this long.'),
}

const recorded = section({
  command: word.optional().describe('A readOnly command with receive.'),
  values: z
    .record(z.string(), z.union([z.array(label), label]))
    .optional()
    .describe('What the command is sent with.'),
  every: duration(LEAST_EVERY)
    .refine((every) => every <= GREATEST_EVERY, 'may be 1d at most')
    .optional()
    .describe('The time between polls. Default: 10s.'),
  event: word.optional().describe('In place of command: a named event.'),
})

export const describedTargetKeys = {
  values,
  errors,
  events: z
    .union([z.record(z.string(), reading), pattern])
    .describe('A pattern, or names with templates. Frames that match go to subscribers.'),
  answers: z
    .array(section({ receive: reading, send: verbatim }))
    .max(MOST_TEMPLATES, tooMany(MOST_TEMPLATES))
    .describe('Frames that the gateway answers itself.'),
  undeclared: oneOf('allow', 'refuse').describe("allow: other commands pass too, for roles with '*'."),
  record: z
    .array(recorded)
    .max(MOST_TEMPLATES, tooMany(MOST_TEMPLATES))
    .describe('What is read with nobody watching, kept as history and shown in /metrics.'),
  silent: pattern.describe('Undeclared requests that match get no reply.'),
}
