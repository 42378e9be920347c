import type { Item } from '../cluster.js'
import type { Dependent, Store } from './store.js'

const BATCH_ITEMS = 512
const BATCH_BYTES = 256 << 10
/** Only a source that cannot be held gets this far ahead. What it has queued becomes a gap. */
const MOST_BYTES = 4 << 20
const GAP = '\n{"gap":true}'

export const topicKeys = (key: string): string[] => [`topic:${key}`, `members:${key}`, `log:${key}`]

export interface Publisher {
  /** The member that must lead the topic for Redis to take the items. Empty: any instance may publish. */
  readonly id: string
  readonly replay: boolean
  /** Whether the next batch may leave. */
  ready(): boolean
  /** A batch has been dealt with. `hearers` is null if Redis did not take it. */
  progressed(hearers: number | null): void
}

/** A topic's items on their way to Redis, in order, one batch at a time. */
export class Outbox implements Dependent {
  private readonly store: Store
  private readonly key: string
  private readonly publisher: Publisher
  private lines: string[] = []
  private bytes = 0
  private sending = false

  constructor(store: Store, key: string, publisher: Publisher) {
    this.store = store
    this.key = key
    this.publisher = publisher
  }

  get full(): boolean {
    return this.lines.length >= BATCH_ITEMS || this.bytes >= BATCH_BYTES
  }

  get idle(): boolean {
    return this.lines.length === 0 && !this.sending
  }

  push(item: Item): void {
    if (this.bytes > MOST_BYTES) {
      this.clear()
      if (this.publisher.replay) this.putBack([GAP])
    }
    const line = `\n${JSON.stringify(item)}`
    this.lines.push(line)
    this.bytes += line.length
    this.store.dependents.add(this)
    this.renew()
  }

  clear(): void {
    this.lines = []
    this.bytes = 0
    this.store.dependents.delete(this)
  }

  renew(): void {
    if (this.sending) return
    this.sending = true
    setImmediate(() => this.send())
  }

  private async send(): Promise<void> {
    const { store, key, publisher, lines } = this
    if (lines.length === 0 || store.fault || !publisher.ready()) {
      this.sending = false
      return
    }
    let count = 0
    let batch = ''
    while (count < Math.min(lines.length, BATCH_ITEMS) && batch.length < BATCH_BYTES) batch += lines[count++]
    const taken = lines.splice(0, count)
    this.bytes -= batch.length
    const args = [publisher.id, store.channels.name(`topic:${key}`), batch, count, Number(publisher.replay)]
    const hearers = await store.run<number | null>('append', topicKeys(key), ...args).catch(() => undefined)
    this.sending = false
    // A batch that anyone may publish is refused only when nobody listens. Otherwise the next beat tries again.
    const failed = hearers === undefined || (hearers === null && publisher.id !== '')
    // An event that may have been taken must not come twice. A poll's result may.
    if (failed && lines === this.lines) this.putBack(hearers === undefined && publisher.replay ? [GAP] : taken)
    if (this.lines.length === 0) this.clear()
    else if (!failed) this.renew()
    publisher.progressed(hearers ?? null)
  }

  private putBack(lines: string[]): void {
    this.lines.unshift(...lines)
    for (const line of lines) this.bytes += line.length
  }
}
