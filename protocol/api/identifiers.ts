// Identifiers for operations, messages and schemas. A document of 5,000 targets has most of a million.

/** The texts that have been added, as 64 bits of hash each. A `Set` takes eight times the memory, and stalls as it grows. */
class Fingerprints {
  /** Pairs of numbers. The first of a pair is odd, or 0 where the place is free. */
  private table = new Int32Array(256)
  private size = 0

  /** Returns whether the text is new. A text that is mistaken for another only gets a number that it would not need. */
  add(text: string): boolean {
    let [one, other] = [0x811c9dc5 | 0, text.length]
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      one = Math.imul(one ^ code, 0x01000193)
      one ^= one >>> 13
      other = Math.imul(other ^ code, 0x5bd1e995)
      other ^= other >>> 15
    }
    if (!this.put(one | 1, other)) return false
    if (++this.size * 3 > this.table.length) this.grow()
    return true
  }

  private put(one: number, other: number): boolean {
    const { table } = this
    const mask = table.length - 1
    let at = (other << 1) & mask
    for (; table[at] !== 0; at = (at + 2) & mask) if (table[at] === one && table[at + 1] === other) return false
    table[at] = one
    table[at + 1] = other
    return true
  }

  private grow(): void {
    const old = this.table
    this.table = new Int32Array(2 * old.length)
    for (let at = 0; at < old.length; at += 2) if (old[at] !== 0) this.put(old[at] as number, old[at + 1] as number)
  }
}

export type IdOf = (...names: string[]) => string

/** Makes identifiers from names, and never the same one twice. */
export function identifiers(): IdOf {
  const given = new Fingerprints()
  /** Of those that were asked for more than once. */
  const counts = new Map<string, number>()
  const next: IdOf = (...names) => {
    const plain = names
      .join('_')
      .replace(/\W+/g, '_')
      .replace(/^(?=\d)/, '_')
    if (given.add(plain)) return plain
    const count = (counts.get(plain) ?? 1) + 1
    counts.set(plain, count)
    return next(plain, String(count))
  }
  return next
}
