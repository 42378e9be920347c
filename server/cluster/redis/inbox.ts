import type { Entry, Item, Member } from '../cluster.js'

/** Delivery stops after this many milliseconds until the next turn, so that a flood cannot make leases lapse. */
const SLICE = 10
const BEHIND_BYTES = 512 << 10
/** Past this, batches are dropped, and the hole in the numbers shows subscribers a gap. */
const MOST_BYTES = 32 << 20

interface Batch {
  epoch: string
  /** That of the next line. */
  number: number
  lines: string[]
  bytes: number
}

function parse(message: string): Batch {
  const [header = '', ...lines] = message.split('\n')
  const [epoch = '', last] = header.split(' ')
  return { epoch, number: Number(last) - lines.length + 1, lines: lines.reverse(), bytes: message.length }
}

function takeEntry(batch: Batch): Entry {
  return { epoch: batch.epoch, number: batch.number++, item: JSON.parse(batch.lines.pop() as string) as Item }
}

/** A topic's batches on their way from Redis to this instance's member. None of their entries is delivered twice. */
export class Inbox {
  /** Undefined until the first history has come. */
  epoch: string | undefined
  private readonly member: Member
  private readonly restarted: () => void
  private readonly behind: () => void
  private readonly batches: Batch[] = []
  private bytes = 0
  private last = 0
  private scheduled = false

  constructor(member: Member, restarted: () => void, behind: () => void) {
    this.member = member
    this.restarted = restarted
    this.behind = behind
  }

  push(message: string): void {
    const batch = parse(message)
    if (this.epoch === undefined) return void this.begin(batch)
    while (this.bytes > MOST_BYTES) this.drop()
    this.batches.push(batch)
    this.bytes += batch.bytes
    if (!this.scheduled) this.deliver()
  }

  clear(): void {
    while (this.batches.length > 0) this.drop()
  }

  private begin(history: Batch): void {
    const entries = Array.from({ length: history.lines.length }, () => takeEntry(history))
    this.epoch = history.epoch
    this.last = history.number - 1
    this.member.joined(entries)
  }

  private drop(): void {
    this.bytes -= (this.batches.shift() as Batch).bytes
  }

  private deliver(): void {
    const until = performance.now() + SLICE
    for (let batch = this.batches[0]; batch && performance.now() < until; batch = this.batches[0]) {
      if (batch.epoch !== this.epoch) {
        this.epoch = batch.epoch
        this.last = 0
        this.restarted()
      } else if (batch.lines.length === 0) this.drop()
      else {
        const entry = takeEntry(batch)
        if (entry.number <= this.last) continue
        this.last = entry.number
        this.member.deliver(entry)
      }
    }
    this.scheduled = this.batches.length > 0
    if (!this.scheduled) return
    if (this.bytes > BEHIND_BYTES || this.batches.length > 4) this.behind()
    setImmediate(() => this.deliver())
  }
}
