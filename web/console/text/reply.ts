// What can be read from a reply without knowing its protocol.
import type { Reply } from '../../client/index.js'
import type { Tile } from '../state/tile.js'
import { hexOf } from './hex.js'
import { count } from './units.js'
import { oneLine } from './visible.js'

function textOf(reply: Reply): string {
  return reply.text ?? hexOf(reply.base64 ?? '', 256)
}

/** A reply's fields, or failing those its lines. */
export function itemsOf(reply: Reply): string[] {
  const text = textOf(reply)
  if (text === '') return []
  return reply.fields && reply.fields.length > 1 ? reply.fields : text.replace(/\r?\n$/, '').split(/\r?\n/)
}

/** Words between spaces are fields too, but nobody would call a sentence a list. */
export function isList({ fields, text = '' }: Reply): boolean {
  return fields !== undefined && fields.length > 1 && text[(fields[0] as string).length] !== ' '
}

/** A call to a feed, or of a command that has no reply, succeeds without a byte coming back. */
export function isSilent({ wire }: Reply): boolean {
  return wire?.received === ''
}

export function summaryOf(reply: Reply): string {
  if (isSilent(reply)) return '(sent; no reply is expected)'
  if (!isList(reply)) return oneLine(textOf(reply)) || '(empty)'
  const fields = reply.fields as string[]
  const start = fields.slice(0, 40).map((field) => field.slice(0, 300))
  return `${count(fields.length, 'item')}: ${oneLine(start.join(', '))}`
}

export function partOf(reply: Reply, part: Tile['part']): string | undefined {
  if (part === 'reply') return textOf(reply)
  return part === 'count' ? String(itemsOf(reply).length) : itemsOf(reply)[part - 1]
}

/** The first number that is not part of a name: 21.5 in `T1=21.5C`. A lone comma is a decimal one. */
export function numberIn(text: string): number | undefined {
  const start = text.slice(0, 1000)
  const decimal = start.replace(/^(\D*\d+),(\d{1,2}|\d{4,}|(?<=\b0,)\d{3})(\D*)$/, '$1.$2$3')
  const grouped = decimal.replace(/^\D*\d{1,3}(,\d{3})+(\.\d+)?\D*$/, (whole) => whole.replaceAll(',', ''))
  const number = Number(/(?<![\w.])[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?/i.exec(grouped)?.[0])
  return Number.isFinite(number) ? number : undefined
}

const tones = {
  good: /^(running|ok|up|on|online|active|ready|healthy|true|yes|pong)$/i,
  warn: /^(paused|\w+pending|starting|stopping|warn(ing)?|degraded|busy)$/i,
  bad: /^(stopped|down|off|offline|inactive|err(or)?\b.*|fail(ed|ure)?|fault|alarm|false|no)$/i,
}

/** The colour of a status word; none for a word that says neither good nor bad. */
export function toneOf(status: string): string | undefined {
  const word = status.slice(0, 100).trim().replace(/^[+-]/, '')
  return Object.entries(tones).find(([, pattern]) => pattern.test(word))?.[0]
}

export function kindFor(reply: Reply | undefined): Tile['kind'] {
  if (!reply) return 'value'
  const text = textOf(reply).slice(0, 100).trim()
  if (isList(reply)) return 'list'
  if (toneOf(text) || text === 'Unknown') return 'status'
  return /^[-+]?[\d.,]+\s?\D{0,5}$/.test(text) ? 'chart' : 'value'
}
