// Calls that one instance makes for another. A message that Redis has passed to anybody is never sent again.
import type { Errand, Outcome, Sender } from '../cluster.js'
import type { Membership } from './membership.js'
import type { Dependent, Store } from './store.js'

type Message =
  | { type: 'run'; from: string; number: number; key: string; errand: Errand }
  | { type: 'cancel'; from: string; number: number }
  | { type: 'done'; number: number; outcome: Outcome }
  | { type: 'probe' }

interface Pending {
  number: number
  key: string
  sender: Sender
  /** The instance that may have it. */
  at: string | undefined
}

const instanceOf = (member: string): string => member.slice(0, member.indexOf('/'))

export class Errands implements Dependent {
  private readonly store: Store
  private readonly memberships: Map<string, Membership>
  /** In the order in which they came. */
  private readonly pending = new Map<number, Pending>()
  private readonly unsent = new Set<Pending>()
  /** How to cancel each that runs here. */
  private readonly running = new Map<string, () => void>()
  private count = 0

  constructor(store: Store, memberships: Map<string, Membership>) {
    this.store = store
    this.memberships = memberships
    store.dependents.add(this)
    store.channels.listen(`errands:${store.id}`, {
      hear: (message) => this.hear(JSON.parse(message)),
      listening: (listening) => listening || this.giveUp(() => true, 'the answer was lost on its way through Redis'),
    })
  }

  forward(key: string, sender: Sender): () => boolean {
    const pending: Pending = { number: ++this.count, key, sender, at: undefined }
    this.pending.set(pending.number, pending)
    this.unsent.add(pending)
    queueMicrotask(() => this.unsent.has(pending) && this.dispatch(pending))
    return () => {
      const { number, at } = pending
      this.pending.delete(number)
      this.unsent.delete(pending)
      if (at) this.send(at, { type: 'cancel', from: this.store.id, number })
      return at !== undefined
    }
  }

  /** Sends those that were waiting for a leader. */
  flush(): void {
    if (this.unsent.size === 0) return
    for (const pending of [...this.unsent].sort((a, b) => a.number - b.number))
      if (this.unsent.has(pending)) this.dispatch(pending)
  }

  /** An instance that has died would otherwise leave its errands to time out. */
  async renew(): Promise<void> {
    for (const instance of new Set([...this.pending.values()].map(({ at }) => at))) {
      const newest = this.count
      if (!instance || (await this.send(instance, { type: 'probe' })) !== false) continue
      this.giveUp(({ at, number }) => at === instance && number <= newest, 'the instance that had the call is gone')
    }
  }

  private async dispatch(pending: Pending): Promise<void> {
    const { store } = this
    const { number, key, sender } = pending
    const membership = this.memberships.get(key)
    const fault = store.fault ?? (membership?.cutOff && store.channels.fault)
    if (!membership || membership.leading) return this.settle(pending)?.keep()
    if (fault) return this.settle(pending)?.fail('busy', `the feed's connection cannot be reached: ${fault}`, false)
    const { leader } = membership
    if (!leader || !membership.joined || store.channels.fault) return
    this.unsent.delete(pending)
    pending.at = instanceOf(leader)
    const heard = await this.send(pending.at, { type: 'run', from: store.id, number, key, errand: sender.errand() })
    if (heard === undefined) return this.settle(pending)?.fail('busy', `${store.fault}`, true)
    if (heard || !this.pending.has(number)) return
    // Nobody got it, so it can wait for the next leader.
    pending.at = undefined
    this.unsent.add(pending)
    if (membership.leader === leader) membership.leader = ''
    else this.flush()
  }

  private hear(message: Message): void {
    if (message.type === 'cancel') this.running.get(`${message.from} ${message.number}`)?.()
    else if (message.type === 'run') this.run(message)
    else if (message.type === 'done') {
      const pending = this.pending.get(message.number)
      if (pending) this.settle(pending)?.done(message.outcome)
    }
  }

  private run({ from, number, key, errand }: Extract<Message, { type: 'run' }>): void {
    const name = `${from} ${number}`
    const membership = this.memberships.get(key)
    let finished = false
    const done = (outcome: Outcome): void => {
      finished = true
      this.running.delete(name)
      this.send(from, { type: 'done', number, outcome })
    }
    const cancel = membership?.leading && membership.ready() && membership.member.serve(errand, done)
    if (!cancel) done({ declined: "the feed's connection is moving to another instance" })
    else if (!finished) this.running.set(name, cancel)
  }

  private settle(pending: Pending): Sender | undefined {
    this.unsent.delete(pending)
    return this.pending.delete(pending.number) ? pending.sender : undefined
  }

  private giveUp(lost: (pending: Pending) => boolean, cause: string): void {
    for (const pending of [...this.pending.values()])
      if (pending.at && lost(pending)) this.settle(pending)?.fail('no_reply', cause, true)
  }

  /** Resolves to whether the instance heard it, or to undefined if that is not known. */
  private send(instance: string, message: Message): Promise<boolean | undefined> {
    return this.store.tell(`errands:${instance}`, JSON.stringify(message)).catch(() => undefined)
  }
}
