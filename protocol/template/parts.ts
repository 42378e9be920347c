// A compiled template is a row of parts. This file has their types, and what reading and writing give.
import type { Level, Values } from '../messages.js'
import type { Pattern } from '../pattern/index.js'
import type { Digest } from './digest.js'
import type { Encoding } from './encoding.js'
import type { Literal, Slot } from './slots.js'
import type { Field } from './values/field.js'

/** What a slot is for. `announced` is a number such as `{@size:d}`, which is read for the template's user. */
export type Role = 'value' | 'length' | 'digest' | 'echo' | 'id' | 'announced' | 'dropped'

/** How the end of a slot's text is found. */
export type Reach =
  /** Wherever the rest fits. */
  | { by: 'rest' }
  | { by: 'pattern'; pattern: Pattern }
  /** `sizes`: the lengths of the spellings, shortest first. */
  | { by: 'choices'; sizes: number[] }
  /** By its digits or its width. */
  | { by: 'item' }
  | { by: 'items' }
  /** `length`: the index of the part that announces it. */
  | { by: 'count'; length: number }

export interface SlotPart {
  kind: 'slot'
  slot: Slot
  /** As its span has it. */
  name: string
  role: Role
  field: Field
  reach: Reach
  /** Of a `length`: the index of the part that it measures. */
  measures: number | undefined
  digest: Digest | undefined
  /** An open slot stands right before it, or right behind. */
  behindOpen: boolean
  beforeOpen: boolean
}

/** Of ASCII only, so that a text keeps its length. */
export const lowerCase = (text: string): string => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())

export type Part = Literal | SlotPart

export interface Plan {
  parts: Part[]
  encoding: Encoding
  /** For each part: it lies between a length and what that counts, so a failure there may not hold for another length. */
  counting: boolean[]
  /** It counts some value. */
  counts: boolean
  /** Its literals are in lower case, and fit either. */
  caseless: boolean
}

/** A slot that takes any text at all, and so says nothing of where its neighbours end. */
function isOpen(part: Part | undefined): boolean {
  return part?.kind === 'slot' && part.reach.by === 'rest' && part.role !== 'echo'
}

export function markOpenNeighbours(parts: Part[]): void {
  for (const [index, part] of parts.entries()) {
    if (part.kind !== 'slot') continue
    part.behindOpen = isOpen(parts[index - 1])
    part.beforeOpen = isOpen(parts[index + 1])
  }
}

/** Where a slot lies in a text. What lies between two spans is the template's own. */
export interface Span {
  /** As in the template: `loop`, `=loop`, `@id` or `_`. */
  name: string
  start: number
  end: number
  /** Its length is announced before it, so it may hold anything. */
  counted: boolean
  secret: boolean
}

/** What a request held, for `{=name}` and `{@id}`. A `Message` will do. */
export interface Sent {
  values: Values
  computed?: Values | undefined
  id?: number | undefined
  /** Texts that no error may quote. */
  secrets?: string[] | undefined
  /** @internal Gives an error its words for the listener's text or a caller's value, in place of a plain quote. */
  quote?: ((text: string) => string) | undefined
}

/** A text, and what it says. */
export interface Message extends Sent {
  text: string
  /** Absent when no level holds. */
  levels: Record<string, Level> | undefined
  /** Lengths and digests, and announced numbers under names such as `@size`. */
  computed: Values | undefined
  id: number | undefined
  secrets: string[] | undefined
  spans: Span[]
}

export const blankMessage = (text: string): Message => ({
  text,
  values: {},
  levels: undefined,
  computed: undefined,
  id: undefined,
  secrets: undefined,
  spans: [],
})
