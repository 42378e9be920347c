// A client's WebSocket as a pair of pipes. ws parses what arrives; what leaves is framed straight into the output pipe,
// so that all messages of one turn share one system call.
import type { Socket } from 'node:net'
import { WebSocket } from 'ws'
import { GangwayError } from '../../protocol/errors.js'
import type { PipeReader, ReadResult } from '../../protocol/pipe/pipe-reader.js'
import type { PipeWriter } from '../../protocol/pipe/pipe-writer.js'
import { Sequence } from '../../protocol/pipe/sequence.js'
import { asBuffer, socketPipe, type Traffic } from './memory.js'
import { StreamOutlet } from './stream.js'
import { BINARY, sizeOfFrames, TEXT, writeMessage, writeShortText } from './websocket-frames.js'

/** Empty messages fill no pipe, so their number is bounded too. */
const MOST_UNREAD = 4096
const EMPTY = Buffer.alloc(0)
const LARGEST_WRITE = 256 << 10
const LONGEST_REASON = 123
const MESSAGE_TOO_BIG = 1009
const NO_CLOSE_FRAME = 1006

export interface SocketOwner {
  /** A message has arrived, the input has ended, or the output has room again. */
  pump(): void
  /** `clean`: the client sent a close frame. Messages that have arrived can still be read. */
  disconnected(clean: boolean): void
}

/** The class that the WebSocket server must make. Overriding `emit` spares every client its own listeners. */
export class ClientWebSocket extends WebSocket {
  adapter: MessageSocket | undefined

  override emit(event: string | symbol, first?: unknown, second?: unknown): boolean {
    if (event === 'message') this.adapter?.received(first as Buffer, second as boolean)
    else if (event === 'close') this.adapter?.gone(first !== NO_CLOSE_FRAME)
    // After an `error` ws closes the socket itself, with the fitting code.
    return true
  }

  override close(code?: number, reason?: string | Buffer): void {
    // ws calls this without a reason when it refuses a message. The messages before that one are owed their answers.
    if (code === MESSAGE_TOO_BIG && reason === undefined && this.adapter) this.adapter.oversized()
    else super.close(code, reason)
  }
}

/** Cut to what a close frame holds, between characters. */
export function closeReason(text: string): Buffer {
  const reason = Buffer.alloc(LONGEST_REASON)
  return reason.subarray(0, reason.write(text))
}

class FrameOutlet extends StreamOutlet {
  /** Counts the writes that had to wait for the client, and so prove that it is there. */
  lateWrites = 0
  farewell: [code: number, reason: string] | undefined
  private readonly ws: WebSocket

  constructor(reader: PipeReader, socket: Socket, ws: WebSocket) {
    super(reader, socket)
    this.ws = ws
  }

  protected override sendable(frames: Sequence): number {
    return frames.length <= LARGEST_WRITE ? frames.length : sizeOfFrames(frames, LARGEST_WRITE)
  }

  protected override send(frames: Sequence): boolean {
    // Nothing may follow a close frame.
    return this.ws.readyState !== WebSocket.OPEN || super.send(frames)
  }

  protected override progressed(late: boolean): void {
    if (late) this.lateWrites++
  }

  override end(): void {
    const [code, reason] = this.farewell ?? [1000, '']
    this.ws.close(code, closeReason(reason))
  }
}

export class MessageSocket {
  /** Whether the message that `read` gave last is binary. */
  binary = false
  /** No message follows those that have been read. */
  ended = false
  private readonly ws: ClientWebSocket
  private readonly socket: Socket
  private readonly owner: SocketOwner
  private readonly traffic: Traffic
  private readonly input: PipeReader
  private readonly arrivals: PipeWriter
  private readonly output: PipeWriter
  private readonly outlet: FrameOutlet
  /** For each message in the input pipe: twice its length, plus one if it is binary. */
  private readonly unreadSizes: number[] = []
  private lent = -1
  private receiving = true
  private refused = false
  private sending = true
  private inMessage = false
  private signsOfLife = 0
  private silence = 0

  constructor(ws: ClientWebSocket, socket: Socket, owner: SocketOwner, traffic: Traffic) {
    const inbound = socketPipe()
    const outbound = socketPipe()
    this.ws = ws
    this.socket = socket
    this.owner = owner
    this.traffic = traffic
    this.input = inbound.reader
    this.arrivals = inbound.writer
    this.output = outbound.writer
    this.outlet = new FrameOutlet(outbound.reader, socket, ws)
    this.outlet.traffic = traffic
    ws.adapter = this
    // Room can come between two fragments of a message, where the owner must not start another.
    const pump = (): void => (this.inMessage ? queueMicrotask(pump) : owner.pump())
    this.input.onReadable(pump)
    this.output.onWritable(pump)
  }

  /** The client's own end of the connection, and the gateway's. */
  get ends(): Socket {
    return this.socket
  }

  /** Bytes that the client has yet to take. */
  get unsent(): number {
    return this.output.buffered
  }

  /** Whether messages, or the refusal of one, wait to be read. */
  get unread(): boolean {
    return this.refused || this.input.buffered > Math.max(this.lent, 0)
  }

  get congested(): boolean {
    return this.output.paused
  }

  /** The next message, valid until the next `read` or `release`. Throws `too_large` in the place of one that was. */
  read(): Buffer | undefined {
    this.release()
    if (this.arrivals.closed) return undefined
    const size = this.unreadSizes.shift()
    if (size === undefined) {
      if (this.receiving || this.ended) return undefined
      this.input.throwIfFailed()
      this.ended = true
      return undefined
    }
    this.binary = (size & 1) === 1
    if (size < 2) return EMPTY
    this.lent = size >>> 1
    return asBuffer((this.input.tryRead() as ReadResult).buffer.bytes(0, this.lent))
  }

  release(): void {
    const { lent } = this
    this.lent = -1
    if (lent >= 0) this.input.advance(lent)
    if (this.ws.isPaused && !this.isFull()) this.ws.resume()
  }

  sendText(text: string): void {
    if (this.sending && !writeShortText(this.output, text)) this.write(TEXT, Sequence.of(Buffer.from(text)))
  }

  sendBytes(bytes: Sequence): void {
    if (this.sending) this.write(BINARY, bytes)
  }

  /** Sends what `frameOf` made. */
  sendFrame(frame: Buffer): void {
    if (this.sending) this.output.write(frame)
  }

  /** Closes once all that was sent has left; with `now`, without what has not. */
  close(code: number, reason: string, now = false): void {
    if (!this.sending) return
    this.sending = false
    this.outlet.farewell = [code, reason]
    // The client's own close frame lies behind whatever it has sent.
    this.unreadSizes.length = 0
    this.input.complete()
    this.ws.resume()
    if (!now) return void this.output.complete()
    this.outlet.stop()
    this.outlet.end()
  }

  terminate(): void {
    this.ws.terminate()
  }

  /** Called four times a heartbeat. Pings after one heartbeat of silence, and gives up before the second ends. */
  beat(): void {
    const signs = this.socket.bytesRead + this.outlet.lateWrites
    this.silence = signs === this.signsOfLife ? this.silence + 1 : 0
    this.signsOfLife = signs
    if (this.silence === 3 && this.socket.writableLength === 0) this.ws.ping()
    if (this.silence < 6) return
    // The pong of a client that is not being read cannot be seen. If it is gone, a ping draws a reset.
    if (this.ws.isPaused && !this.congested) this.silence = 2
    else this.terminate()
  }

  /** @internal */
  received(message: Buffer, binary: boolean): void {
    const { arrivals } = this
    if (!this.receiving || arrivals.closed) return
    this.traffic.received += message.length
    this.unreadSizes.push(message.length * 2 + (binary ? 1 : 0))
    if (message.length === 0) this.owner.pump()
    else arrivals.lend(message)
    if (this.isFull()) this.ws.pause()
  }

  /** @internal */
  oversized(): void {
    this.refused = true
    this.receiving = false
    this.arrivals.complete(new GangwayError('too_large', 'A message is over the size limit'))
  }

  /** @internal */
  gone(clean: boolean): void {
    this.sending = this.receiving = false
    this.owner.disconnected(clean)
    this.outlet.stop()
    this.arrivals.complete()
  }

  private isFull(): boolean {
    return this.arrivals.paused || this.unreadSizes.length >= MOST_UNREAD
  }

  private write(opcode: number, payload: Sequence): void {
    this.inMessage = true
    writeMessage(this.output, opcode, payload)
    this.inMessage = false
  }
}
