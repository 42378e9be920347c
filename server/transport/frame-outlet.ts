import type { Socket } from 'node:net'
import type { PipeReader } from '../../protocol/pipe/pipe-reader.js'
import type { Sequence } from '../../protocol/pipe/sequence.js'
import { StreamOutlet } from './stream.js'
import { sizeOfFrames } from './websocket-frames.js'

const LARGEST_WRITE = 256 << 10

/** Hands a socket whole WebSocket frames only, so that a close frame can follow any write. */
export class FrameOutlet extends StreamOutlet {
  /** Counts the writes that had to wait for the client, and so prove that it is there. */
  lateWrites = 0
  /** Called when all has left. */
  drained: (() => void) | undefined = undefined

  constructor(reader: PipeReader, socket: Socket) {
    super(reader, socket)
    this.prompt = true
  }

  protected override sendable(frames: Sequence): number {
    return frames.length <= LARGEST_WRITE ? frames.length : sizeOfFrames(frames, LARGEST_WRITE)
  }

  protected override progressed(late: boolean): void {
    if (late) this.lateWrites++
  }

  protected override end(): void {
    this.drained?.()
  }
}
