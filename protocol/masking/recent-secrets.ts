import { copyOfName, type Request } from '../dialect/request.js'
import { isSearchable } from '../dialect/secrets.js'
import type { Reason } from '../errors.js'
import { Secret } from './secret.js'

/** Every reply is searched for all of them. */
const MOST_KEPT = 128
const LONGEST_KEPT = 4096
/** Milliseconds from the last call that sent or read a secret. */
export const KEPT_FOR = 15 * 60_000

/** `sent`: a request held it first. `read`: the listener issued it, and a secret slot read it. */
export type Origin = 'sent' | 'read'
/** Tells one caller from another. */
type Caller = string | object | undefined

interface Kept {
  readonly secret: Secret
  readonly origin: Origin
  readonly owner: string | symbol | undefined
  until: number
  /** How often it was added and not withdrawn. */
  uses: number
}

/** A caller's object holds its connection, which a kept secret must not keep alive. */
const owners = new WeakMap<object, symbol>()

function ownerOf(caller: Caller): Kept['owner'] {
  if (typeof caller !== 'object') return caller
  if (!owners.has(caller)) owners.set(caller, Symbol())
  return owners.get(caller)
}

/** The latest secrets of one target's calls, or of one session's. A listener may repeat them to any caller. */
export class RecentSecrets {
  /** Of all that it was given, short and forgotten ones included. */
  count = 0
  /** Oldest first. A secret keeps the origin and the owner that it had first. */
  private readonly kept = new Map<string, Kept>()

  originOf(text: string): Origin | undefined {
    return this.kept.get(text)?.origin
  }

  /** The secrets that have not expired. */
  at(now: number): Secret[] {
    const secrets: Secret[] = []
    for (const [text, { secret, until }] of this.kept) {
      if (until > now) secrets.push(secret)
      else this.kept.delete(text)
    }
    return secrets
  }

  add(texts: readonly string[], origin: Origin, now: number, caller?: Caller): void {
    this.count += texts.length
    for (const text of keptOf(texts)) {
      const known = this.kept.get(text)
      const kept = known ?? { secret: new Secret(copyOfName(text)), origin, owner: ownerOf(caller), until: 0, uses: 0 }
      kept.until = now + KEPT_FOR
      kept.uses++
      this.kept.delete(text)
      this.kept.set(kept.secret.text, kept)
      if (this.kept.size > MOST_KEPT) this.evict()
    }
  }

  /** Withdraws the secrets of a call that never left, or that the listener rejected. Another call may still keep them. */
  failed({ secrets = [], steps }: Request, { reason, sent }: { reason?: Reason; sent: boolean }): void {
    // Of several steps, the listener may have accepted the one with the secret.
    if (sent && (reason !== 'rejected' || steps.length > 1)) return
    for (const text of keptOf(secrets)) {
      const kept = this.kept.get(text)
      if (kept && --kept.uses === 0) this.kept.delete(text)
    }
  }

  /** Drops the oldest secret of the caller who has the most. */
  private evict(): void {
    const byOwner = new Map<Kept['owner'], string[]>()
    for (const [text, { owner }] of this.kept) {
      if (!byOwner.get(owner)?.push(text)) byOwner.set(owner, [text])
    }
    const most = [...byOwner.values()].reduce((one, other) => (other.length > one.length ? other : one))
    this.kept.delete(most[0] as string)
  }
}

const keptOf = (texts: readonly string[]): string[] =>
  texts
    .slice(-MOST_KEPT)
    .map((text) => text.slice(0, LONGEST_KEPT))
    .filter(isSearchable)
