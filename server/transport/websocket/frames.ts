// Unmasked WebSocket frames, as a server sends them (RFC 6455, section 5.2).
//
//     FIN, opcode | length up to 125, or 126 and two bytes, or 127 and eight | payload
import { isUtf8 } from 'node:buffer'
import type { PipeWriter } from '../../../protocol/pipe/pipe-writer.js'
import type { Sequence } from '../../../protocol/pipe/sequence.js'

export const TEXT = 1
export const BINARY = 2
export const CONTINUATION = 0
export const CLOSE = 8
export const PING = 9
export const PONG = 10
export const FIN = 0x80
export const PROTOCOL_ERROR = 1002
export const NOT_UTF8 = 1007
const LONGEST_REASON = 123
const LONGEST_HEADER = 10
/** A longer message leaves in fragments: each fits a pooled block, and a slow client shows progress between them. */
export const LARGEST_FRAGMENT = (256 << 10) - LONGEST_HEADER
/** Up to this many characters a text is written where its worst case has room, which costs less than to measure it. */
const SHORT_TEXT = 16 << 10
/** Frames with a payload of up to this size are kept as views. */
const LONGEST_VIEW = 1536

function headerSize(length: number): number {
  return length < 126 ? 2 : length < 0x10000 ? 4 : LONGEST_HEADER
}

function writeHeader(block: Buffer, first: number, length: number): void {
  block[0] = first
  if (length < 126) block[1] = length
  else if (length < 0x10000) {
    block[1] = 126
    block.writeUInt16BE(length, 2)
  } else {
    block[1] = 127
    block.writeUInt32BE(0, 2)
    block.writeUInt32BE(length, 6)
  }
}

/** One frame of a text that is sent as it is put together. */
export function writeFragment(output: PipeWriter, payload: Buffer, isFirst: boolean, isLast: boolean): void {
  const header = headerSize(payload.length)
  const block = output.borrow(header + payload.length) as Buffer
  writeHeader(block, (isLast ? FIN : 0) | (isFirst ? TEXT : CONTINUATION), payload.length)
  block.set(payload, header)
  output.commit(header + payload.length)
}

/** Each frame is committed whole, so that a write never ends inside one. */
export function writeMessage(output: PipeWriter, opcode: number, payload: Sequence): void {
  let from = 0
  do {
    const length = Math.min(payload.length - from, LARGEST_FRAGMENT)
    const header = headerSize(length)
    const block = output.borrow(header + length) as Buffer
    writeHeader(block, (from + length === payload.length ? FIN : 0) | (from === 0 ? opcode : CONTINUATION), length)
    payload.slice(from, from + length).copyTo(block, header)
    output.commit(header + length)
    from += length
  } while (from < payload.length)
}

/** Where the payload of a short text is put together, behind room for its header. */
const SHORT_FRAME = Buffer.alloc(4 + 3 * SHORT_TEXT)
const PAYLOAD = SHORT_FRAME.subarray(4)
export const SHORT_PAYLOAD = PAYLOAD.subarray(0, LONGEST_VIEW)
/** By the payload's length, since a view costs more to make than to copy. */
const shortFrames: (Buffer | undefined)[] = Array(SHORT_PAYLOAD.length + 1).fill(undefined)

/** The text frame of the first `length` bytes of SHORT_PAYLOAD. It is valid until that is written again. */
export function shortFrame(length: number): Buffer {
  const frame = shortFrames[length] ?? SHORT_FRAME.subarray(4 - headerSize(length), 4 + length)
  if (length <= LONGEST_VIEW) shortFrames[length] = frame
  writeHeader(frame, FIN | TEXT, length)
  return frame
}

/** As `shortFrame`; undefined if the text is not short. */
export function shortFrameOf(text: string): Buffer | undefined {
  return text.length > SHORT_TEXT ? undefined : shortFrame(PAYLOAD.write(text))
}

/** A whole message in one frame, to be sent to many clients. */
export function frameOf(message: string | Uint8Array): Buffer {
  const text = typeof message === 'string'
  const length = text ? Buffer.byteLength(message) : message.length
  const header = headerSize(length)
  const frame = Buffer.allocUnsafe(header + length)
  writeHeader(frame, FIN | (text ? TEXT : BINARY), length)
  if (text) frame.write(message, header)
  else frame.set(message, header)
  return frame
}

/** The size of the first frames in `frames`, taking more until they reach `least` bytes. */
export function sizeOfFrames(frames: Sequence, least: number): number {
  let size = 0
  while (size < least) {
    const short = frames.at(size + 1)
    const header = short < 126 ? 2 : short === 126 ? 4 : LONGEST_HEADER
    let length = short < 126 ? short : 0
    for (let at = 2; at < header; at++) length = length * 256 + frames.at(size + at)
    size += header + length
  }
  return size
}

/** Cut to what a close frame holds, between characters. */
export function closeReason(text: string): Buffer {
  const reason = Buffer.alloc(LONGEST_REASON)
  return reason.subarray(0, reason.write(text))
}

export function closeFrame(code: number, text: string): Buffer {
  const reason = closeReason(text)
  return Buffer.concat([Buffer.from([FIN | CLOSE, 2 + reason.length, code >> 8, code & 0xff]), reason])
}

/** The client's close frame is echoed, unless it is malformed. */
export function answerToClose(payload: Buffer): Buffer {
  if (payload.length === 0) return Buffer.from([FIN | CLOSE, 0])
  const code = payload.length < 2 ? 0 : payload.readUInt16BE()
  const defined = code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)
  if (!defined && (code < 3000 || code > 4999)) return closeFrame(PROTOCOL_ERROR, '')
  const reason = payload.subarray(2)
  return isUtf8(reason) ? closeFrame(code, reason.toString()) : closeFrame(NOT_UTF8, '')
}
