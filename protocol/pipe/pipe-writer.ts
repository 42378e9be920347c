import { type PipeState, wait } from './state.js'

/**
 * The writing end of a pipe. Writes return false when the writer should wait: above the pause threshold, and for
 * good once the reader has completed (`closed`), from when bytes are discarded.
 */
export class PipeWriter {
  private readonly state: PipeState

  /** @internal */
  constructor(state: PipeState) {
    this.state = state
  }

  /** @internal Bytes written since the pipe was made. */
  get position(): number {
    return this.state.store.end
  }

  /** Bytes that the reader has not yet consumed. */
  get buffered(): number {
    return this.state.store.end - this.state.store.start
  }

  get paused(): boolean {
    return this.state.paused
  }

  /** Whether the reader has completed. */
  get closed(): boolean {
    return this.state.readerDone
  }

  /** The error that the reader completed with. */
  get error(): Error | undefined {
    return this.state.readerError
  }

  /** Calls `listener` when a pause ends, and when the reader completes. */
  onWritable(listener: (() => void) | undefined): void {
    this.state.onWritable = listener
  }

  /** Appends a chunk, which may be kept as it is: the caller must not change it afterwards. */
  write(chunk: Uint8Array): boolean {
    if (!this.accepts()) return false
    if (chunk.length === 0) return !this.state.paused
    this.state.store.append(chunk)
    return this.state.written()
  }

  /** Appends a chunk that the caller reuses afterwards. Only what `onReadable` does not consume at once is copied. */
  lend(chunk: Uint8Array): boolean {
    if (!this.accepts()) return false
    const { state } = this
    if (chunk.length === 0) return !state.paused
    if (this.buffered > 0 || !state.readsInPlace) {
      state.store.copy(chunk)
      return state.written()
    }
    const segment = state.store.link(chunk)
    try {
      return state.written()
    } finally {
      state.store.adopt(segment)
    }
  }

  /** Pooled memory of at least `least` bytes, not cleared, to fill and then `commit`. */
  borrow(least: number): Uint8Array {
    this.accepts()
    if (!Number.isInteger(least) || least < 0) throw new RangeError(`Cannot borrow ${least} bytes`)
    return this.state.store.reserve(least)
  }

  /** Appends the first `count` borrowed bytes. The memory must not be touched afterwards. */
  commit(count: number): boolean {
    const { store } = this.state
    const size = store.reservedSize
    if (size === undefined) throw new Error('commit() was called without borrow()')
    this.checkOpen()
    if (!Number.isInteger(count) || count < 0 || count > size) {
      throw new RangeError(`Cannot commit ${count} of ${size} borrowed bytes`)
    }
    if (!this.state.readerDone) store.commit(count)
    else store.cancel()
    return this.state.written()
  }

  /** Waits until the pause is over. False, or the reader's error, once the reader has completed. */
  async ready(signal?: AbortSignal): Promise<boolean> {
    const { state } = this
    signal?.throwIfAborted()
    while (state.paused) {
      await wait((wake) => {
        state.wakeWriters ??= new Set()
        state.wakeWriters.add(wake)
        return () => state.wakeWriters?.delete(wake)
      }, signal)
    }
    if (state.readerError) throw state.readerError
    return !state.readerDone
  }

  /** Ends the stream. The reader still gets the bytes written so far, and then the end or the error. */
  complete(error?: Error): void {
    const { state } = this
    if (state.writerDone) return
    state.writerDone = true
    state.writerError = error
    state.written()
  }

  private checkOpen(): void {
    if (this.state.writerDone) throw new Error('The pipe was written after its writer completed')
  }

  private accepts(): boolean {
    this.checkOpen()
    if (this.state.store.reservedSize !== undefined) throw new Error('The pipe was written before commit()')
    return !this.state.readerDone
  }
}
