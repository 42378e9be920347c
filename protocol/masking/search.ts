// Finds secrets in a text, without taking a reading for one.
import { Cover } from '../template/index.js'
import { lowerCase } from '../template/parts.js'

/** A number with fewer digits may lie inside another number by chance. */
const UNMISTAKABLE = 8
/** How far a number is followed to each side of a secret. */
export const LONGEST_NUMBER = 32
const DIGITS = /^\d+(\.\d+)?$/

/** A slot's text, with what stands beside it. That finds a short secret again in a frame's bytes. */
export interface Place {
  readonly text: string
  /** The slot's part of `text`. */
  readonly start: number
  readonly end: number
}

/** Spellings in lower case, and where they are left alone. */
export interface Sought {
  readonly spellings: readonly string[]
  /** `found` is the spelling, or the whole number around it. `isLonger`: that number may hold the digits by chance. */
  spares(found: string, isLonger: boolean): boolean
}

export const isDigits = (text: string): boolean => DIGITS.test(text)

/** Where the whole number lies of which these digits are a part. */
function numberAround(text: string, start: number, end: number): [start: number, end: number] {
  const isDigit = (at: number): boolean => text.charCodeAt(at) >= 0x30 && text.charCodeAt(at) <= 0x39
  const belongs = (at: number): boolean => isDigit(at) || (text[at] === '.' && isDigit(at - 1) && isDigit(at + 1))
  let [from, to] = [start, end]
  while (start - from < LONGEST_NUMBER && belongs(from - 1)) from--
  while (to - end < LONGEST_NUMBER && belongs(to)) to++
  return [from, to]
}

/** Whether a number is the secret with no more than zeros in front, or behind the point. */
function isOnlyPadded(before: string, secret: string, behind: string): boolean {
  // Zeros among zeros are no sign of a secret.
  if (Number(secret) === 0) return before + behind === ''
  return /^0*$/.test(before) && (secret.includes('.') ? /^0*$/ : /^(\.0+)?$/).test(behind)
}

/** A number that holds a secret is masked whole, so that no part of it can pass for a number. */
export function search(text: string, sought: readonly Sought[], places: readonly Place[] = []): Cover {
  const cover = new Cover(text)
  const folded = lowerCase(text)
  for (const { spellings, spares } of sought) {
    for (const spelling of spellings) {
      if (spelling.length > text.length) continue
      for (let at = folded.indexOf(spelling); at >= 0; at = folded.indexOf(spelling, at + spelling.length)) {
        const end = at + spelling.length
        const [from, to] = isDigits(spelling) ? numberAround(text, at, end) : [at, end]
        const isOther = !isOnlyPadded(text.slice(from, at), spelling, text.slice(end, to))
        if (spares(folded.slice(from, to), isOther && spelling.length < UNMISTAKABLE)) continue
        cover.widen(from, to)
        cover.hide(at, end)
      }
    }
  }
  for (const place of places) {
    for (let at = text.indexOf(place.text); at >= 0; at = text.indexOf(place.text, at + place.end)) {
      cover.hide(at + place.start, at + place.end)
    }
  }
  return cover
}
