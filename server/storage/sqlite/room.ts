// SQLite needs room on the disk even to delete, so a file that has filled its disk could never be thinned out again.
// History therefore stops growing while some room is left, and holds a little back in case others fill the rest.
import { randomBytes } from 'node:crypto'
import { readFileSync, rmSync, statfsSync, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'

/** History leaves this much of a disk free, or a quarter of a very small one. */
const LEFT_FREE = 16 << 20
const RESERVE = 1 << 20
/** Growth beyond this is moved from the log to the file at once, so that the reserve always suffices to finish that. */
export const MOST_LOGGED_GROWTH = RESERVE / 4

/** Of `ulimit -f`, or `LimitFSIZE` under systemd. */
function fileSizeLimit(): number {
  try {
    return Number(/^Max file size +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity)
  } catch {
    return Infinity
  }
}

export class Room {
  readonly #file: string
  readonly #reserve: string
  #reserved = false

  constructor(file: string) {
    this.#file = file
    this.#reserve = `${file}-reserve`
  }

  /** The size in bytes that the file may reach. Each new page is written twice: to the log, and then to the file. */
  largest(): number {
    return Math.min(statSync(this.#file).size + Math.max(0, this.#spare()) / 2, fileSizeLimit())
  }

  /** Makes the reserve if it is missing and there is room for it. */
  reserve(): void {
    this.#reserved ||= statSync(this.#reserve, { throwIfNoEntry: false })?.size === RESERVE
    if (this.#reserved || this.#spare() < 2 * RESERVE || fileSizeLimit() < RESERVE) return
    try {
      // A file system that compresses would give zeros no room.
      writeFileSync(this.#reserve, randomBytes(RESERVE))
      this.#reserved = true
    } catch {
      this.release()
    }
  }

  release(): void {
    this.#reserved = false
    rmSync(this.#reserve, { force: true })
  }

  #spare(): number {
    const { bavail, blocks, bsize } = statfsSync(dirname(this.#file))
    // Some file systems, such as ramfs, report no size.
    return blocks === 0 ? Infinity : bavail * bsize - Math.min(LEFT_FREE, (blocks * bsize) / 4)
  }
}
