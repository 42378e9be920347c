import type { Charset } from '../charset.js'
import { Sequence } from '../pipe/sequence.js'

/** A search that resumes where it stopped, and matches only where a character starts. */
export class Scanner {
  /** The start of a character; no match begins before it. */
  position = 0
  private readonly needle: Uint8Array
  private readonly width: Charset['width']

  constructor(needle: Uint8Array, charset: Charset) {
    this.needle = needle
    this.width = charset.width
  }

  find(input: Sequence): number {
    for (;;) {
      const found = input.indexOf(this.needle, this.position)
      const goal = found < 0 ? input.length - this.needle.length + 1 : found
      if (!this.width) this.position = Math.max(this.position, goal)
      else {
        while (this.position < goal) {
          const size = this.width(input, this.position)
          if (size === 0) return -1
          this.position += size
        }
      }
      if (found < 0 || found === this.position) return found
    }
  }
}

/** Where `needle` first starts a character in the chunks, or -1. */
export function search(needle: Uint8Array, charset: Charset, ...chunks: Uint8Array[]): number {
  return new Scanner(needle, charset).find(Sequence.of(...chunks))
}
