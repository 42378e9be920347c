// A client's WebSocket, once its handshake is over, as a pair of pipes. The input pipe holds the payloads of the
// messages that have arrived; messages that leave are framed straight into the output pipe.
import { isUtf8 } from 'node:buffer'
import type { Socket } from 'node:net'
import { GangwayError } from '../../../protocol/errors.js'
import type { PipeReader, ReadResult } from '../../../protocol/pipe/pipe-reader.js'
import type { PipeWriter } from '../../../protocol/pipe/pipe-writer.js'
import { Sequence } from '../../../protocol/pipe/sequence.js'
import { asBuffer, latin1Text } from '../../buffer.js'
import { adopt, CLIENT_BUFFER, type Inlet } from '../inlet.js'
import { socketPipe, type Traffic } from '../memory.js'
import type { Pieces } from '../pieces.js'
import { FrameOutlet } from './frame-outlet.js'
import {
  answerToClose,
  BINARY,
  closeFrame,
  LARGEST_FRAGMENT,
  NOT_UTF8,
  PING,
  PONG,
  shortFrameOf,
  TEXT,
  writeFragment,
  writeMessage,
} from './frames.js'
import { ASCII, BYTES, FrameParser, MESSAGE_TOO_BIG } from './parser.js'

/** Empty messages fill no pipe, so their number is bounded too. */
const MOST_UNREAD = 4096
/** How long a client has to answer a close frame. */
const CLOSE_TIME = 30_000
/** From this size on, a pipe keeps a chunk that it is given, and makes no copy. */
const LEAST_SHARED = 1024
const NOTHING = Sequence.of()

const viewOf = ({ buffer, byteOffset, length }: Buffer): DataView => new DataView(buffer, byteOffset, length)
const CLIENT_VIEW = viewOf(CLIENT_BUFFER)

function destroy(this: Socket): void {
  this.destroy()
}

/** A text that leaves one fragment at a time. No other message may come between its fragments. */
interface LongText {
  text: Pieces
  /** The next fragment is due in the next turn of the event loop, or else when the output has room. */
  next: NodeJS.Immediate | undefined
  /** What has been sent meanwhile, and its bytes. */
  behind: (() => void)[]
  bytesBehind: number
}

export interface SocketOwner {
  /** A message has arrived, the input has ended, or the output has room again. */
  pump(): void
  /** `clean`: the client sent a close frame. Messages that have arrived can still be read. */
  disconnected(clean: boolean): void
}

export class MessageSocket implements Inlet {
  /** The bytes in the message that `read` gave last. */
  size = 0
  /** No message follows those that have been read. */
  ended = false
  paused = false
  readonly socket: Socket
  private readonly owner: SocketOwner
  private readonly traffic: Traffic
  private readonly parser: FrameParser
  private readonly input: PipeReader
  private readonly arrivals: PipeWriter
  private readonly output: PipeWriter
  private readonly outlet: FrameOutlet
  /** How many of the parser's messages have been read. */
  private taken = 0
  private lent = false
  private connected = true
  private sending = true
  private inMessage = false
  private closing: NodeJS.Timeout | undefined = undefined
  /** Frames that other sockets may have been given too, with where each ends in the output. */
  private shared: { frames: Buffer; end: number }[] | undefined = undefined
  private long: LongText | undefined = undefined
  private signsOfLife = 0
  private silence = 0

  constructor(accepted: Socket, maxMessage: number, owner: SocketOwner, traffic: Traffic) {
    const inbound = socketPipe()
    const outbound = socketPipe()
    this.owner = owner
    this.traffic = traffic
    this.parser = new FrameParser(maxMessage)
    this.input = inbound.reader
    this.arrivals = inbound.writer
    this.output = outbound.writer
    this.socket = adopt(accepted, this)
    this.outlet = new FrameOutlet(outbound.reader, this.socket)
    this.outlet.traffic = traffic
    // Room can come between two fragments of a message, where the owner must not start another.
    const pump = (): void => (this.inMessage ? queueMicrotask(pump) : owner.pump())
    this.input.onReadable(pump)
    this.output.onWritable(() => {
      this.forgetSent()
      if (this.long) this.continueSoon(this.long)
      else pump()
    })
    this.socket.on('error', destroy).on('end', destroy)
    this.socket.on('close', () => this.gone())
  }

  /** Bytes that the client has yet to take. */
  get unsent(): number {
    return this.output.buffered + (this.long?.bytesBehind ?? 0)
  }

  /** The memory of a long text that is leaving. */
  get heldForLongText(): number {
    return this.long?.text.held ?? 0
  }

  /** Bytes that have arrived, and have not been read as a message. */
  get arrived(): number {
    return this.input.buffered
  }

  /** Those of the unsent bytes that other sockets may hold too. */
  get sharedBuffers(): Buffer[] {
    this.forgetSent()
    return this.shared?.map(({ frames }) => frames) ?? []
  }

  /** Whether messages, or the refusal of one, wait to be read. */
  get unread(): boolean {
    return this.parser.messages.length > this.taken || this.parser.fault !== 0
  }

  get congested(): boolean {
    return this.output.paused || this.long !== undefined
  }

  /** The next message. Bytes are valid until the next `read` or `release`. Throws in the place of one that is refused. */
  read(): string | Sequence | undefined {
    this.release()
    const { parser } = this
    if (this.arrivals.closed) return undefined
    if (this.taken === parser.messages.length) {
      if (parser.fault !== 0 && this.connected) throw this.refusal()
      this.ended = !this.connected
      return undefined
    }
    const entry = parser.messages[this.taken++] as number
    const kind = entry % 4
    this.size = (entry - kind) / 4
    this.lent = this.size > 0
    const message = this.lent ? (this.input.tryRead() as ReadResult).buffer.slice(0, this.size) : NOTHING
    if (kind === BYTES) return message
    if (kind === ASCII) return message.inOnePiece(latin1Text)
    const bytes = asBuffer(message.bytes())
    if (isUtf8(bytes)) return bytes.toString()
    this.taken = parser.messages.length
    parser.fault = NOT_UTF8
    throw this.refusal()
  }

  release(): void {
    const { messages } = this.parser
    if (this.lent) this.input.advance(this.size)
    this.lent = false
    if (this.taken === messages.length) while (this.taken > 0 && messages.pop() !== undefined) this.taken--
    else if (this.taken > MOST_UNREAD) this.taken -= messages.splice(0, this.taken).length
    if (this.paused && !this.isFull()) this.resume()
  }

  sendText(text: string): void {
    const frame = shortFrameOf(text)
    if (frame) this.lendFrame(frame)
    else if (this.sending) this.write(TEXT, Sequence.of(Buffer.from(text)))
  }

  /** The bytes of a text, in UTF-8. */
  sendEncoded(text: Sequence): void {
    if (this.sending) this.write(TEXT, text)
  }

  /** Puts the text together only as fast as the client takes it. */
  sendLongText(text: Pieces): void {
    if (!this.sending) return
    if (this.long) return void this.defer(this.long, text.held, () => this.sendLongText(text))
    this.sendFragment(text, true)
    if (text.left === 0) return
    this.long = { text, next: undefined, behind: [], bytesBehind: 0 }
    this.continueSoon(this.long)
  }

  sendBytes(bytes: Sequence): void {
    if (this.sending) this.write(BINARY, bytes)
  }

  /** Sends one or more of what `frameOf` made. Many sockets can be given the same. */
  sendFrames(frames: Buffer): void {
    if (!this.sending) return
    if (this.long) return void this.defer(this.long, frames.length, () => this.sendFrames(frames))
    this.output.write(frames)
    // What is not behind other bytes leaves within this turn, and is not worth a record.
    if (frames.length < LEAST_SHARED || (frames.length < LARGEST_FRAGMENT && !this.congested)) return
    this.forgetSent()
    this.shared ??= []
    this.shared.push({ frames, end: this.output.position })
  }

  /** Sends a frame whose memory the caller uses again. */
  lendFrame(frame: Uint8Array): void {
    if (this.long) this.sendFrames(Buffer.from(frame))
    else if (this.sending) this.output.lend(frame)
  }

  /** Closes once all that was sent has left; with `now`, without what has not. */
  close(code: number, reason: string, now = false): void {
    if (!this.sending && (!now || this.closing || !this.connected)) return
    if (this.long && !now) {
      this.input.complete()
      this.resume()
      return void this.defer(this.long, 0, () => this.close(code, reason))
    }
    this.long = undefined
    this.sending = false
    this.input.complete()
    // The client's own close frame lies behind whatever it has sent.
    this.resume()
    const frame = closeFrame(code, reason)
    if (now) return void this.sendClose(frame)
    this.outlet.drained = () => this.sendClose(frame)
    this.output.complete()
  }

  /** Called four times a heartbeat. Pings after one heartbeat of silence, and gives up before the second ends. */
  beat(): void {
    this.forgetSent()
    const signs = (this.sending ? this.socket.bytesRead : 0) + this.outlet.countLateWrites()
    this.silence = signs === this.signsOfLife ? this.silence + 1 : 0
    this.signsOfLife = signs
    if (this.silence === 3 && this.sending) this.write(PING, NOTHING)
    if (this.silence < 6) return
    // The pong of a client that is not being read cannot be seen. If it is gone, a ping draws a reset.
    if (this.paused && !this.congested) this.silence = 2
    else this.socket.destroy()
  }

  receive(chunk: Buffer, size: number): void {
    const { parser, arrivals } = this
    this.traffic.received += size
    if (parser.closed || parser.fault !== 0) return
    const kept = parser.parse(chunk, chunk === CLIENT_BUFFER ? CLIENT_VIEW : viewOf(chunk), size)
    if (arrivals.closed) parser.messages.length = this.taken = 0
    else if (kept > 0) arrivals.lend(chunk.subarray(0, kept))
    else this.owner.pump()
    if (parser.pings) this.answerPings(parser.pings)
    if (parser.closed) this.sendClose(answerToClose(parser.closed))
    this.paused = this.isFull()
  }

  private forgetSent(): void {
    const { shared, output } = this
    if (!shared) return
    const unsent = shared.findIndex(({ end }) => end > output.position - output.buffered)
    if (unsent < 0) this.shared = undefined
    else shared.splice(0, unsent)
  }

  private answerPings(pings: Buffer[]): void {
    this.parser.pings = undefined
    for (const ping of pings) if (this.sending && !this.output.paused) this.write(PONG, Sequence.of(ping))
  }

  /** A message that is still arriving must not pause its own socket, however large it is. */
  private isFull(): boolean {
    const waiting = this.parser.messages.length - this.taken
    return !this.arrivals.closed && (waiting >= MOST_UNREAD || (waiting > 0 && this.arrivals.paused))
  }

  private resume(): void {
    this.paused = false
    this.socket.resume()
  }

  private refusal(): GangwayError {
    const { fault } = this.parser
    if (fault === MESSAGE_TOO_BIG) return new GangwayError('too_large', 'A message is over the size limit')
    const message = fault === NOT_UTF8 ? 'A text message is not valid UTF-8' : 'A frame breaks the WebSocket protocol'
    return new GangwayError('invalid_command', message, false, fault)
  }

  /** Only the first close frame is sent. The socket ends when the client's has come, or can no longer be recognised. */
  private sendClose(frame: Buffer): void {
    const { socket, parser } = this
    this.sending = false
    this.long = undefined
    this.outlet.stop()
    if (!this.closing && socket.writable) {
      this.closing = setTimeout(() => socket.destroy(), CLOSE_TIME)
      socket.write(frame)
    }
    if (parser.closed) socket.destroySoon()
    else if (parser.fault !== 0) socket.end()
  }

  private gone(): void {
    clearTimeout(this.closing)
    this.sending = this.connected = false
    this.long = undefined
    this.owner.disconnected(this.parser.closed !== undefined)
    this.outlet.stop()
    this.arrivals.complete()
  }

  private defer(long: LongText, bytes: number, send: () => void): void {
    long.behind.push(send)
    long.bytesBehind += bytes
  }

  private continueSoon(long: LongText): void {
    long.next ??= setImmediate(() => {
      long.next = undefined
      if (this.long !== long || this.output.paused) return
      this.sendFragment(long.text, false)
      if (this.long !== long) return
      if (long.text.left > 0) return void this.continueSoon(long)
      this.long = undefined
      // The owner must not send anything of its own before these.
      this.inMessage = true
      for (const send of long.behind) send()
      this.inMessage = false
      this.owner.pump()
    })
  }

  private sendFragment(text: Pieces, isFirst: boolean): void {
    const payload = text.take(LARGEST_FRAGMENT)
    this.inMessage = true
    writeFragment(this.output, payload, isFirst, text.left === 0)
    this.inMessage = false
  }

  private write(opcode: number, payload: Sequence): void {
    const { long, inMessage } = this
    if (long && opcode !== PING && opcode !== PONG) {
      const copy = Sequence.of(payload.copy())
      return void this.defer(long, copy.length, () => this.sending && this.write(opcode, copy))
    }
    this.inMessage = true
    writeMessage(this.output, opcode, payload)
    this.inMessage = inMessage
  }
}
