// This instance's place in one topic: it hears all entries through Redis, its own too, and may hold the lead.
import type { Item, Member } from '../cluster.js'
import { Inbox } from './inbox.js'
import { type Holder, Lease } from './lease.js'
import { Outbox, type Publisher, topicKeys } from './outbox.js'
import { type Store, uniqueName } from './store.js'

type Answer = [leader: string, members: number, retry: number]

/** How long the leader holds its source for an instance that is behind with its deliveries. */
const RESPITE = 30

export class Membership implements Holder<Answer>, Publisher {
  readonly changed = false
  /** Starts with the instance's. A member that leaves and joins again is another. */
  readonly id: string
  readonly member: Member
  readonly replay: boolean
  /** Empty while none is known. */
  leader = ''
  /** Why the member hears nothing, if it has been told so. */
  cutOff: string | undefined
  private readonly store: Store
  private readonly key: string
  private readonly lease: Lease<Answer>
  private readonly inbox: Inbox
  private readonly outbox: Outbox
  private readonly settled: () => void
  /** From each subscription to the history that follows it, batches are ignored: that history holds them. */
  private hearing: 'nothing' | 'early' | 'all' = 'nothing'
  private respite: NodeJS.Timeout | undefined
  private complainedAt = 0

  /** `settled` is called when more is known of who leads. */
  constructor(store: Store, key: string, member: Member, settled: () => void) {
    this.id = `${store.id}/${uniqueName()}`
    this.store = store
    this.key = key
    this.member = member
    this.settled = settled
    this.replay = member.keeps === 'replay'
    this.lease = new Lease(store, this)
    this.outbox = new Outbox(store, key, this)
    this.inbox = new Inbox(
      member,
      () => this.restarted(),
      () => this.complain(),
    )
    store.channels.listen(`topic:${key}`, { hear: (message) => this.hear(message) })
    store.channels.listen(`history:${this.id}`, {
      hear: (history) => this.catchUp(history),
      listening: (listening) => {
        this.hearing = listening ? 'early' : 'nothing'
        this.lease.renew()
      },
    })
    this.lease.renew()
  }

  get leading(): boolean {
    return this.leader === this.id
  }

  get joined(): boolean {
    return this.inbox.epoch !== undefined
  }

  publish(item: Item): void {
    if (!this.leading) return
    this.outbox.push(item)
    if (this.outbox.full) this.member.hold(true)
  }

  leave(): void {
    const { store, key } = this
    this.leader = ''
    this.lease.end()
    this.inbox.clear()
    this.outbox.clear()
    clearTimeout(this.respite)
    this.member.hold(false)
    store.channels.forget(`topic:${key}`)
    store.channels.forget(`history:${this.id}`)
    if (!store.fault) store.run('leave', topicKeys(key), this.id, store.channels.name(`topic:${key}`)).catch(() => {})
  }

  ready(): boolean {
    return this.lease.valid
  }

  progressed(hearers: number | null): void {
    if (!this.leading) return
    if (hearers === null) this.lease.renew()
    else if (hearers > 1) this.member.shared = true
    this.flow()
  }

  async report(): Promise<Answer | null> {
    const { store, key, id } = this
    // To lead before it hears, this instance would publish what its own subscribers miss.
    if (this.hearing === 'nothing' && !this.joined) {
      if (store.channels.fault) this.failed(store.channels.fault)
      return null
    }
    const historyTo = this.hearing === 'early' ? store.channels.name(`history:${id}`) : ''
    const args = [store.lease, Number(this.leading), Number(this.replay), uniqueName(), historyTo]
    return store.run('stay', topicKeys(key), id, store.channels.name(`topic:${key}`), ...args)
  }

  answered([leader, members, retry]: Answer): number {
    this.member.shared = leader === this.id && members > 1
    this.reconnect()
    this.follow(leader)
    return this.leading ? 0 : retry
  }

  lapsed(): void {
    this.follow('')
    this.lease.renew()
  }

  failed(fault: string): void {
    if (!this.cutOff && !this.lease.valid) {
      this.cutOff = fault
      this.member.cutOff(fault)
    }
    this.settled()
  }

  private follow(leader: string): void {
    const was = this.leading
    this.leader = leader
    if (was !== this.leading) {
      this.outbox.clear()
      this.member.lead(this.leading)
      this.flow()
    }
    this.settled()
  }

  private hear(message: string): void {
    if (message === 'changed') this.lease.renew()
    else if (message === 'behind') this.slowDown()
    else if (this.hearing === 'all') this.inbox.push(message)
  }

  private catchUp(history: string): void {
    this.hearing = 'all'
    this.reconnect()
    this.inbox.push(history)
    this.settled()
  }

  private reconnect(): void {
    if (!this.cutOff || this.hearing !== 'all') return
    this.cutOff = undefined
    this.member.cutOff(undefined)
  }

  private restarted(): void {
    this.member.restarted()
    // The last value went with the old epoch, and a newcomer should not wait a whole period for the next.
    if (this.leading && !this.replay) this.member.lead(true)
  }

  private complain(): void {
    const now = performance.now()
    if (now - this.complainedAt < RESPITE / 3 || this.store.fault) return
    this.complainedAt = now
    this.store.tell(`topic:${this.key}`, 'behind').catch(() => {})
  }

  private slowDown(): void {
    if (!this.leading) return
    clearTimeout(this.respite)
    this.respite = setTimeout(() => {
      this.respite = undefined
      this.flow()
    }, RESPITE)
    this.flow()
  }

  private flow(): void {
    this.member.hold(this.leading && (this.outbox.full || this.respite !== undefined))
  }
}
