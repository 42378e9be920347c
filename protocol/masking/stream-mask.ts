import { bytesToText, textToBytes } from '../template/index.js'
import { lowerCase } from '../template/parts.js'
import type { Mask } from './mask.js'
import { isDigits, LONGEST_NUMBER } from './search.js'

/** How many characters at the end of `text` may be the start of `spelling`. */
function overlap(text: string, spelling: string): number {
  const first = spelling.charAt(0)
  const from = Math.max(0, text.length - spelling.length + 1)
  for (let at = text.indexOf(first, from); at >= 0; at = text.indexOf(first, at + 1)) {
    if (spelling.startsWith(text.slice(at))) return text.length - at
  }
  return 0
}

/** Masks bytes that come in pieces. It holds back the end of a piece while that may be the start of a secret. */
export class StreamMask {
  /** Whether it has found a secret. */
  hasMasked = false
  /** One character a byte. */
  private held = ''
  /** Which of the held bytes belong to a secret that began before them. */
  private hidden: boolean[] = []

  get isHolding(): boolean {
    return this.held !== ''
  }

  /** What can be shown now. With `last`, nothing is held back. */
  next(piece: Uint8Array, mask: Mask, last: boolean): Uint8Array {
    const text = this.held + bytesToText(piece)
    const cover = mask.coverOfBytes(text)
    for (const [at, isHidden] of this.hidden.entries()) if (isHidden) cover.hide(at, at + 1)
    this.hasMasked ||= cover.touches()
    const end = last ? text.length : this.certainEnd(text, mask.byteSpellings)
    this.held = text.slice(end)
    this.hidden = Array.from(this.held, (_, at) => cover.touches(end + at, end + at + 1))
    return textToBytes(cover.masked(0, end)) as Uint8Array
  }

  /** Up to here, no later byte changes what is shown. */
  private certainEnd(text: string, spellings: readonly string[]): number {
    const longest = spellings.reduce((most, { length }) => Math.max(most, length), 0)
    const tail = lowerCase(text.slice(Math.max(0, text.length - longest)))
    let end = text.length - spellings.reduce((most, spelling) => Math.max(most, overlap(tail, spelling)), 0)
    // A number is masked whole, so it must not be cut in two.
    const least = spellings.some(isDigits) ? Math.max(0, end - LONGEST_NUMBER) : end
    while (end > least && /[\d.]/.test(text.charAt(end - 1))) end--
    return end
  }
}
