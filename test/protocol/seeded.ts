/** The same numbers for the same seed, so that a failure can be run again. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1
  const below = (limit) => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return Math.floor(((state >>> 0) / 2 ** 32) * limit)
  }
  const pick = (items) => items[below(items.length)]
  const many = (most, make) => Array.from({ length: below(most + 1) }, make)
  const bytes = (length) => Uint8Array.from({ length }, () => below(256))
  /** Pieces of 1 to `largest` bytes. */
  const cut = (whole, largest) => {
    const pieces = []
    for (let at = 0; at < whole.length; at += pieces.at(-1).length) {
      pieces.push(whole.subarray(at, at + 1 + below(largest)))
    }
    return pieces
  }
  return { below, pick, many, bytes, cut }
}

export const seeds = (count) => Array.from({ length: count }, (_, seed) => seed)
