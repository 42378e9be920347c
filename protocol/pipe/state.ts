import type { Store } from './store.js'

/**
 * What the two ends of a pipe share.
 *
 *     store.start      examined        store.end
 *         |  seen, kept   |    unseen     |
 *
 * Only unseen bytes count toward the pause threshold. A reader that has seen everything and needs more therefore
 * always releases the writer, however large its frame; bounding that frame is the reader's job.
 */
export class PipeState {
  examined = 0
  paused = false
  writerDone = false
  writerError: Error | undefined
  readerDone = false
  readerError: Error | undefined
  onReadable: (() => void) | undefined
  /** `onReadable` is finished with the bytes when it returns, so it can be shown memory that is only lent. */
  readsInPlace = false
  onWritable: (() => void) | undefined
  wakeReader: (() => void) | undefined
  wakeWriters: Set<() => void> | undefined
  readonly store: Store
  private readonly pauseAt: number
  private readonly resumeAt: number

  constructor(store: Store, pauseAt: number, resumeAt: number) {
    this.store = store
    this.pauseAt = pauseAt
    this.resumeAt = resumeAt
  }

  /** Tells the reader of new bytes or of the end, and says whether the writer may go on. */
  written(): boolean {
    this.wakeReader?.()
    this.onReadable?.()
    if (this.store.end - this.examined >= this.pauseAt) this.paused = true
    return !this.paused && !this.readerDone
  }

  advanced(): void {
    if (this.paused && this.store.end - this.examined <= this.resumeAt) this.releaseWriter()
  }

  releaseWriter(): void {
    this.paused = false
    if (this.wakeWriters) for (const wake of this.wakeWriters) wake()
    this.onWritable?.()
  }
}

/** Waits until the function handed to `register` is called. `register` returns how to take it back. */
export function wait(register: (wake: () => void) => () => void, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (): void => {
      unregister()
      signal?.removeEventListener('abort', settle)
      if (signal?.aborted) reject(signal.reason)
      else resolve()
    }
    const unregister = register(settle)
    signal?.addEventListener('abort', settle)
  })
}
