// Says why a text does not fit, and quotes texts, without giving a secret away.
import { sentValue } from './matcher.js'
import { lowerCase, type Part, type Plan, type Sent, type Span } from './parts.js'
import type { Misfit } from './reader.js'
import { MOST_NAMED, type Rigour } from './values/codec.js'
import type { Field } from './values/field.js'

export const MASK = '***'
const UNQUOTED = 'a text that may hold a secret'
/** How much of a text is quoted. */
const LONGEST_QUOTE = 200

/** The marks of a `Cover`. */
const [BESIDE, SECRET] = [1, 2]

/** Where secrets lie in a text. Letter case does not count, since many listeners answer in capitals. */
export class Cover {
  private readonly text: string
  /** Above 0 for each character that is masked. Undefined where there is none. */
  private marks: Uint8Array | undefined

  constructor(text: string, secrets: readonly string[] = []) {
    this.text = text
    const folded = secrets.length > 0 ? lowerCase(text) : text
    for (const secret of new Set(secrets.filter(Boolean).map(lowerCase))) {
      for (let at = folded.indexOf(secret); at >= 0; at = folded.indexOf(secret, at + secret.length)) {
        this.hide(at, at + secret.length)
      }
    }
  }

  hide(start: number, end: number): this {
    this.marks ??= new Uint8Array(this.text.length)
    this.marks.fill(SECRET, start, end)
    return this
  }

  /** Masks what is no secret itself, and would mislead without the secret beside it. */
  widen(start: number, end: number): void {
    this.marks ??= new Uint8Array(this.text.length)
    for (let at = start; at < end; at++) this.marks[at] ||= BESIDE
  }

  /** Whether any of a secret lies in a stretch of the text. */
  touches(start = 0, end = this.text.length): boolean {
    return this.marks?.subarray(start, end).includes(SECRET) === true
  }

  /** A stretch of the text, with `***` for whatever of a secret lies in it. */
  masked(start = 0, end = this.text.length): string {
    return this.replaced(start, end, Boolean, () => MASK)
  }

  /** The text at its own length, with `*` for each character of a secret. */
  filled(): string {
    const isSecret = (mark: number | undefined): boolean => mark === SECRET
    return this.replaced(0, this.text.length, isSecret, (length) => '*'.repeat(length))
  }

  private replaced(
    start: number,
    end: number,
    isMasked: (mark: number | undefined) => boolean,
    maskFor: (length: number) => string,
  ): string {
    const { text, marks } = this
    let shown = ''
    let from = start
    for (let at = start; marks && at < end; at++) {
      if (!isMasked(marks[at])) continue
      const first = at
      while (at < end && isMasked(marks[at])) at++
      shown += text.slice(from, first) + maskFor(at - first)
      from = at
    }
    return shown + text.slice(from, end)
  }
}

/** In quotes, cut short, and with all that does not print escaped. With `bytes`, that is all beyond ASCII too. */
export function quote(text: string, secrets: readonly string[] = [], bytes = false): string {
  const safe = new Cover(text, secrets).masked()
  const hex = (code: number): string => `\\x${code.toString(16).padStart(2, '0')}`
  const shown = safe.slice(0, LONGEST_QUOTE).replace(bytes ? /[^ -~]|["\\]/g : /[\p{Cc}"\\]/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1)
    return escaped.length === 2 ? escaped : hex(character.charCodeAt(0))
  })
  return `"${shown}"${safe.length > LONGEST_QUOTE ? '...' : ''}`
}

/** The words for a text that does not fit. Where the template has a secret slot, nobody knows where that lies. */
export function whatCame(
  text: string,
  hasSecretSlot: boolean,
  hidden: readonly string[],
  sent?: Sent,
  bytes = false,
): string {
  if (hasSecretSlot) return UNQUOTED
  return sent?.quote?.(text) ?? quote(text, [...hidden, ...(sent?.secrets ?? [])], bytes)
}

/** The text, with `***` for each secret span. */
export function maskSpans({ text, spans }: { text: string; spans: readonly Span[] }): string {
  return spans.reduceRight(
    (result, { start, end, secret }) => (secret ? result.slice(0, start) + MASK + result.slice(end) : result),
    text,
  )
}

/** What a slot's text must be. Unlike a caller's value, that is a choice's spelling and not its label. */
export function spelledAs({ codec, item, spec }: Field, rigour: Rigour): string {
  if (!item.spellings || spec.secret) return codec.allowed(rigour)
  const named = item.spellings.slice(0, MOST_NAMED).map((text) => quote(text))
  const more = item.spellings.length > MOST_NAMED ? ', ...' : ''
  return `${spec.list === undefined ? 'one' : 'a list'} of ${named.join(', ')}${more}`
}

export class Wording {
  private readonly plan: Plan
  private readonly sent: Sent | undefined
  private readonly secrets: string[]

  constructor(plan: Plan, sent: Sent | undefined, hidden: readonly string[]) {
    this.plan = plan
    this.sent = sent
    this.secrets = [...hidden, ...(sent?.secrets ?? [])]
  }

  expected(): string {
    return this.quote(this.plan.parts.map((part) => (part.kind === 'literal' ? part.text : part.slot.source)).join(''))
  }

  came(text: string): string {
    const secret = this.plan.parts.some((part) => part.kind === 'slot' && part.field.spec.secret)
    return whatCame(text, secret, this.secrets, this.sent, this.plan.encoding.transparent)
  }

  cause({ match, spoiler }: Misfit): string {
    if (match.exhausted) return 'it takes too much work to read'
    if (spoiler) {
      const { role, slot, field } = spoiler
      if (role === 'length') return `${slot.name} is not the length of ${field.spec.lengthOf}`
      if (field.spec.items !== undefined) return `${slot.name} does not have as many items as ${field.spec.items} says`
      if (role === 'digest') return `${slot.name} is not the right digest`
      return `${slot.name} should be ${spelledAs(field, 'any')}, and the same wherever it stands`
    }
    return `at character ${match.furthestAt + 1} there should be ${this.wanted(this.plan.parts[match.furthest])}`
  }

  private wanted(part: Part | undefined): string {
    if (!part) return 'nothing more'
    if (part.kind === 'literal') return this.quote(part.text)
    const { role, slot, field, reach } = part
    if (role === 'id') return `the call's id${this.sent?.id === undefined ? '' : `, ${this.sent.id}`}`
    if (reach.by === 'count') return `as many bytes of ${slot.name} as were announced`
    if (role !== 'echo') return `${spelledAs(field, 'any')}${role === 'dropped' ? '' : ` for ${slot.name}`}`
    const value = field.spec.secret ? undefined : sentValue(this.sent, slot.name)
    const words = value === undefined ? '' : `, ${this.sent?.quote?.(String(value)) ?? this.quote(String(value))}`
    return `the ${slot.name} that was sent${words}`
  }

  private quote(text: string): string {
    return quote(text, this.secrets, this.plan.encoding.transparent)
  }
}
