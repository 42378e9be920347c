// One timer for all calls: a binary heap by deadline, in which each entry knows its own place.

export interface Expiring {
  deadline: number
  /** -1 outside the heap. */
  heapIndex: number
  expire(): void
}

const heap: Expiring[] = []
let timer: NodeJS.Timeout | undefined
let armedFor = Number.POSITIVE_INFINITY

export function addDeadline(entry: Expiring): void {
  heap.push(entry)
  settle(entry, heap.length - 1)
  if (entry.deadline < armedFor) arm(entry.deadline)
}

export function removeDeadline(entry: Expiring): void {
  const index = entry.heapIndex
  if (index < 0) return
  entry.heapIndex = -1
  const last = heap.pop() as Expiring
  if (last !== entry) settle(last, index)
}

/** Moves the hole at `start` up or down to where `entry` belongs. */
function settle(entry: Expiring, start: number): void {
  let index = start
  for (;;) {
    let next = (index - 1) >> 1
    if (index === 0 || (heap[next] as Expiring).deadline <= entry.deadline) {
      next = 2 * index + 1
      if (next >= heap.length) break
      if (next + 1 < heap.length && (heap[next + 1] as Expiring).deadline < (heap[next] as Expiring).deadline) next++
      if ((heap[next] as Expiring).deadline >= entry.deadline) break
    }
    const moved = heap[next] as Expiring
    heap[index] = moved
    moved.heapIndex = index
    index = next
  }
  heap[index] = entry
  entry.heapIndex = index
}

function arm(deadline: number): void {
  clearTimeout(timer)
  armedFor = deadline
  // Timers run before sockets are read. The extra step lets a reply that has already arrived win.
  timer = setTimeout(() => setImmediate(expire), Math.ceil(deadline - performance.now())).unref()
}

function expire(): void {
  const now = performance.now()
  for (let first = heap[0]; first && first.deadline <= now; first = heap[0]) {
    removeDeadline(first)
    first.expire()
  }
  armedFor = Number.POSITIVE_INFINITY
  if (heap[0]) arm(heap[0].deadline)
}
