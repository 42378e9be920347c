import type { PipeWriter } from './pipe-writer.js'

const utf8 = new TextEncoder()

/** Writes text to a pipe as UTF-8, straight into pooled memory. A surrogate pair may be split across writes. */
export class TextWriter {
  private writer: PipeWriter
  private readonly newline: string
  /** The first half of a pair, waiting for its second. */
  private held = ''

  constructor(writer: PipeWriter, newline = '\n') {
    this.writer = writer
    this.newline = newline
  }

  /** Starts over on another pipe. */
  reset(writer: PipeWriter): void {
    this.writer = writer
    this.held = ''
  }

  /** Returns what `PipeWriter.write` does. */
  write(text: string): boolean {
    const whole = this.held + text
    const last = whole.charCodeAt(whole.length - 1)
    const end = last >= 0xd800 && last <= 0xdbff ? whole.length - 1 : whole.length
    this.held = whole.slice(end)
    return this.encode(whole.slice(0, end))
  }

  writeLine(text = ''): boolean {
    return this.write(text + this.newline)
  }

  /** Completes the pipe. Half a pair that never got its second becomes U+FFFD. */
  complete(error?: Error): void {
    if (this.held) this.encode(this.held)
    this.held = ''
    this.writer.complete(error)
  }

  private encode(text: string): boolean {
    return this.writer.commit(utf8.encodeInto(text, this.writer.borrow(text.length * 3)).written)
  }
}
