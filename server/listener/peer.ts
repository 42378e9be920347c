import type { Socket } from 'node:net'
import type { PipeReader } from '../../protocol/pipe/pipe-reader.js'
import type { PipeWriter } from '../../protocol/pipe/pipe-writer.js'
import { fromDuplex } from '../transport/stream.js'

/** How long a client that has its reply may stay silent before its socket is closed for it. */
export const LINGER = 1000

/** An accepted socket as a duplex pipe, with one task that waits on it, and a close that loses no reply. */
export class Peer {
  readonly input: PipeReader
  readonly output: PipeWriter
  readonly address: string
  readonly port: number
  /** The listener is stopping: finish what is under way, and start nothing. */
  stopping = false
  readonly closed: Promise<void>
  private readonly socket: Socket
  private waker: (() => void) | undefined

  constructor(socket: Socket) {
    const { input, output } = fromDuplex(socket)
    this.input = input
    this.output = output
    this.socket = socket
    this.address = socket.remoteAddress ?? ''
    this.port = socket.localPort ?? 0
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()))
    const wake = (): void => this.wake()
    input.onReadable(wake)
    output.onWritable(wake)
    socket.on('error', wake).once('finish', wake).once('close', wake)
  }

  get gone(): boolean {
    return this.socket.destroyed
  }

  /** Until this is called, what the client sends stays with the kernel and costs no memory here. */
  startReading(): void {
    this.socket.resume()
  }

  /** Has `until` look at its condition again. */
  wake(): void {
    this.waker?.()
  }

  /** Waits until the condition holds or the client is gone. */
  async until(condition: () => boolean): Promise<void> {
    while (!this.gone && !condition()) {
      await new Promise<void>((resolve) => {
        this.waker = resolve
      })
    }
  }

  /**
   * Sends what is left and then FIN, and resolves when both are with the kernel. Closing over unread bytes would reset
   * the connection and swallow the reply, so what still arrives is read and discarded, for at most `timeout`.
   */
  async hangUp(timeout: number): Promise<void> {
    const { socket } = this
    this.input.complete()
    this.output.complete()
    const deadline = setTimeout(() => this.drop(), timeout)
    void this.closed.then(() => clearTimeout(deadline))
    await this.until(() => socket.writableFinished)
    socket.setTimeout(LINGER, () => this.drop())
  }

  /** A reply that ends at close and is cut short must not look whole, so that takes a reset. */
  drop(): void {
    if (this.gone || this.socket.writableEnded) this.socket.destroy()
    else this.socket.resetAndDestroy()
  }
}
