import type { Dependent, Store } from './store.js'

/** The rest of a lease is the time to close sockets in, and allows for a late timer. */
const USABLE = 0.75

export interface Holder<Answer> {
  /** Whether Redis should hear from it before the next beat. */
  readonly changed: boolean
  /** Tells Redis its whole state. No answer means that nothing was renewed. */
  report(): Promise<Answer | null>
  /** May return in how many milliseconds to report again. */
  answered(answer: Answer): number
  /** All that earlier answers gave is void. */
  lapsed(): void
  failed(fault: string): void
}

/**
 * Keeps something alive in Redis, with one report under way at a time. The lease is counted from when its renewal was
 * sent, which is before Redis starts counting, so here it always ends first, however late the answer comes.
 */
export class Lease<Answer> implements Dependent {
  private readonly store: Store
  private readonly holder: Holder<Answer>
  private endsAt = 0
  private lapses = 0
  private due = false
  private scheduled = false
  private reporting = false
  private expiry: NodeJS.Timeout | undefined
  private retry: NodeJS.Timeout | undefined

  constructor(store: Store, holder: Holder<Answer>) {
    this.store = store
    this.holder = holder
  }

  /** Reads the clock: after a freeze, other work may run before the timer does. */
  get valid(): boolean {
    return performance.now() < this.endsAt
  }

  renew(): void {
    this.due = true
    this.review()
  }

  /** Reports at the end of this turn, if by then there is anything to say. */
  review(): void {
    if (this.scheduled || !(this.due || this.holder.changed)) return
    this.scheduled = true
    this.store.dependents.add(this)
    setImmediate(() => this.report())
  }

  failed(fault: string): void {
    this.holder.failed(fault)
  }

  /** Stops renewing, until the next `review`. */
  end(): void {
    this.store.dependents.delete(this)
    clearTimeout(this.expiry)
    clearTimeout(this.retry)
    this.endsAt = 0
    this.due = false
    this.lapses++
  }

  lapse(): void {
    if (this.endsAt === 0) return
    this.endsAt = 0
    this.lapses++
    this.holder.lapsed()
  }

  private async report(): Promise<void> {
    const { store, holder } = this
    this.scheduled = false
    if (!this.valid) this.lapse()
    if (store.fault) return holder.failed(store.fault)
    if (this.reporting || !(this.due || holder.changed)) return
    const { lapses } = this
    const endsAt = performance.now() + store.lease * USABLE
    store.dependents.add(this)
    this.due = false
    this.reporting = true
    const answer = await holder.report().catch(() => null)
    this.reporting = false
    if (!this.valid) this.lapse()
    if (answer === null) return
    const left = endsAt - performance.now()
    if (lapses !== this.lapses || left <= 0) return void (store.dependents.has(this) && this.renew())
    this.endsAt = endsAt
    clearTimeout(this.expiry)
    clearTimeout(this.retry)
    this.expiry = setTimeout(() => this.lapse(), left).unref()
    const wait = holder.answered(answer)
    if (wait > 0) this.retry = setTimeout(() => this.renew(), wait + 1).unref()
    this.review()
  }
}
