// One timer for all calls and connections. Those that fall due in the same millisecond share a slot, and the slots form a binary heap.
import { performance } from 'node:perf_hooks'

export interface Expiring {
  due: Due | undefined
  /** Its place in that. */
  dueIndex: number
  /** All that had arrived by `now` has been read. */
  expire(now: number): void
}

export class Due {
  readonly deadline: number
  readonly entries: (Expiring | undefined)[] = []
  waiting = 0
  heapIndex = 0

  constructor(deadline: number) {
    this.deadline = deadline
  }
}

const heap: Due[] = []
let latest: Due | undefined
let timer: NodeJS.Timeout | undefined
let armedFor = Number.POSITIVE_INFINITY

export function addDeadline(entry: Expiring, time: number): void {
  const deadline = Math.ceil(time)
  if (latest?.deadline !== deadline || latest.waiting === 0) {
    latest = new Due(deadline)
    settle(latest, heap.push(latest) - 1)
    if (deadline < armedFor) arm(deadline)
  }
  entry.due = latest
  entry.dueIndex = latest.entries.push(entry) - 1
  latest.waiting++
}

export function removeDeadline(entry: Expiring): void {
  const { due } = entry
  if (!due) return
  entry.due = due.entries[entry.dueIndex] = undefined
  if (--due.waiting > 0) return
  const last = heap.pop() as Due
  if (last !== due) settle(last, due.heapIndex)
}

/** Moves the hole at `start` up or down to where `due` belongs. */
function settle(due: Due, start: number): void {
  let index = start
  for (;;) {
    let next = (index - 1) >> 1
    if (index === 0 || (heap[next] as Due).deadline <= due.deadline) {
      next = 2 * index + 1
      if (next >= heap.length) break
      if (next + 1 < heap.length && (heap[next + 1] as Due).deadline < (heap[next] as Due).deadline) next++
      if ((heap[next] as Due).deadline >= due.deadline) break
    }
    const moved = heap[next] as Due
    heap[index] = moved
    moved.heapIndex = index
    index = next
  }
  heap[index] = due
  due.heapIndex = index
}

function arm(deadline: number): void {
  clearTimeout(timer)
  armedFor = deadline
  // Timers run before sockets are read. The extra step lets a reply that has already arrived win, and a stall of the
  // process on the way there is not taken for the listener's silence.
  timer = setTimeout(
    () => setImmediate(expire, performance.now()),
    Math.min(Math.max(1, Math.ceil(deadline - performance.now())), 2 ** 31 - 1),
  ).unref()
}

function expire(now: number): void {
  for (let first = heap[0]; first && first.deadline <= now; first = heap[0]) {
    for (const entry of first.entries) {
      if (!entry) continue
      removeDeadline(entry)
      entry.expire(now)
    }
  }
  armedFor = Number.POSITIVE_INFINITY
  if (heap[0]) arm(heap[0].deadline)
}
