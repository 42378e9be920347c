import { expect } from './concurrent.js'

/** Waits until a count that has begun to grow stands still for twenty looks, and returns it. */
export async function settled(read: () => number) {
  let last = 0
  let looks = 0
  await expect
    .poll(() => {
      const now = read()
      looks = now === last && now > 0 ? looks + 1 : 0
      last = now
      return looks
    })
    .toBeGreaterThanOrEqual(20)
  return last
}
