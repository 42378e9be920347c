const SMALLEST_BITS = 11
const LARGEST_BITS = 18
const KEPT_PER_SIZE = 2 << 20
/** One event to every subscriber takes a small block for each. */
const KEPT_SMALLEST = 32 << 20

/** Memory that pipes borrow and return, in powers of two from 2 KiB to 256 KiB. Blocks come back uncleared. */
export class BlockPool {
  private readonly free: Uint8Array[][] = Array.from({ length: LARGEST_BITS + 1 }, () => [])
  private readonly allocate: (size: number) => Uint8Array

  constructor(allocate: (size: number) => Uint8Array = (size) => new Uint8Array(size)) {
    this.allocate = allocate
  }

  take(least: number): Uint8Array {
    if (least > 1 << LARGEST_BITS) return this.allocate(least)
    const bits = least <= 1 << SMALLEST_BITS ? SMALLEST_BITS : 32 - Math.clz32(least - 1)
    return this.free[bits]?.pop() ?? this.allocate(1 << bits)
  }

  give(block: Uint8Array): void {
    if (block.length > 1 << LARGEST_BITS) return
    const free = this.free[31 - Math.clz32(block.length)]
    const kept = block.length === 1 << SMALLEST_BITS ? KEPT_SMALLEST : KEPT_PER_SIZE
    if (free && free.length * block.length < kept) free.push(block)
  }
}
