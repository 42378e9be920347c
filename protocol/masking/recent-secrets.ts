import { copyOfName } from '../dialect/request.js'
import { isSearchable, Secret } from './secret.js'

/** Of each origin. Every reply is searched for all of them. */
const MOST_KEPT = 64
const LONGEST_KEPT = 4096

/** `sent`: a request held it first. `read`: the listener issued it, and a secret slot read it. */
type Origin = 'sent' | 'read'

/** The latest secrets of one target's calls. A listener may repeat them on any connection, and to any caller. */
export class RecentSecrets {
  /** Oldest first. A secret keeps the origin that it had first. */
  readonly sent = new Map<string, Secret>()
  readonly read = new Map<string, Secret>()
  /** Of all that it was given, short and forgotten ones included. */
  count = 0

  has(text: string): boolean {
    return this.sent.has(text) || this.read.has(text)
  }

  add(texts: readonly string[], origin: Origin): void {
    this.count += texts.length
    for (const whole of texts.slice(-MOST_KEPT)) {
      const text = whole.slice(0, LONGEST_KEPT)
      if (!isSearchable(text)) continue
      const kept = this.sent.has(text) ? this.sent : this.read.has(text) ? this.read : this[origin]
      const secret = kept.get(text) ?? new Secret(copyOfName(text))
      kept.delete(text)
      kept.set(secret.text, secret)
      if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value as string)
    }
  }
}
