import { BlockPool } from './block-pool.js'
import { PipeReader } from './pipe-reader.js'
import { PipeWriter } from './pipe-writer.js'
import { PipeState } from './state.js'
import { Store } from './store.js'

export interface PipeOptions {
  /** The writer pauses at this many unexamined bytes. 64 KiB by default. */
  pauseAt?: number
  /** And resumes at this many. Half of `pauseAt` by default. */
  resumeAt?: number
  /** @internal */
  pool?: BlockPool
}

/** One end of a connection: what arrives, and what is to leave. */
export interface DuplexPipe {
  readonly input: PipeReader
  readonly output: PipeWriter
}

const sharedPool = new BlockPool()

/** A buffer between one writer and one reader, with backpressure. */
export class Pipe {
  readonly reader: PipeReader
  readonly writer: PipeWriter

  constructor(options: PipeOptions = {}) {
    const { pauseAt = 64 << 10, resumeAt = Math.floor(pauseAt / 2), pool = sharedPool } = options
    if (!(resumeAt >= 0 && resumeAt < pauseAt)) throw new RangeError('resumeAt must be at least 0 and below pauseAt')
    const state = new PipeState(new Store(pool), pauseAt, resumeAt)
    this.reader = new PipeReader(state)
    this.writer = new PipeWriter(state)
  }
}
