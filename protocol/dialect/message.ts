import { splitCommand } from '../command.js'
import { GangwayError } from '../errors.js'
import { checkLines, type Framing, MOST_FIELDS, MOST_LINES } from '../framing/framing.js'
import type { Reply, ValueInfo } from '../messages.js'
import { Sequence } from '../pipe/sequence.js'
import type { Message as Reading } from '../template/index.js'
import type { Codec } from './codec.js'

/** How a target's payloads become replies. */
export interface ReplySyntax {
  readonly codec: Codec
  readonly binary: boolean
  readonly separator: string | undefined
  readonly maxFields: number | undefined
}

/** What a template has read in a frame, or in one row of it. A mask needs to know which text became which value. */
export interface Readout {
  readonly reading: Reading
  readonly infos: readonly ValueInfo[]
  readonly isRow?: boolean
}

/** A whole frame from the listener, decoded at most once. It is valid until the next frame is read. */
export class Message {
  readonly payload: Sequence
  /** Present on a target with secrets: what the templates of events have read in it. */
  readouts: Readout[] | undefined = undefined
  private readonly framing: Framing | undefined
  private readonly syntax: ReplySyntax
  private decoded: string | undefined = undefined
  private ownFields: string[] | undefined = undefined
  private lossy: boolean | undefined = undefined

  constructor(payload: Sequence, framing: Framing | undefined, syntax: ReplySyntax) {
    this.payload = payload
    this.framing = framing
    this.syntax = syntax
  }

  /** On a binary target each byte is one character. */
  get text(): string {
    if (this.decoded !== undefined) return this.decoded
    const own = this.framing?.read?.(this.payload)
    this.ownFields = own?.fields
    this.decoded = own?.text ?? this.syntax.codec.decode(this.payload)
    return this.decoded
  }

  get isBinary(): boolean {
    return this.syntax.binary
  }

  /** Some bytes are invalid in the encoding, and `text` has U+FFFD in their place. */
  get isLossy(): boolean {
    const { binary, codec } = this.syntax
    this.lossy ??= !binary && this.text.includes('\ufffd') && !isWhole(this.payload.bytes(), codec)
    return this.lossy
  }

  /** Whether values that were read from it hold such a stand-in, and so are not what the listener said. */
  garbles(values: unknown): boolean {
    return this.isLossy && JSON.stringify(values ?? null).includes('\ufffd')
  }

  get encoding(): string {
    return this.syntax.codec.charset.name
  }

  /** As the framing has them, if it knows lines. Throws `too_large` if there are too many. */
  get lines(): readonly string[] {
    const { text } = this
    const { maxFields = MOST_LINES } = this.syntax
    if (this.ownFields) return this.ownFields
    const lines = text.split(/\r\n?|\n/, maxFields + 2)
    if (lines.at(-1) === '' && lines.length <= maxFields + 1) lines.pop()
    checkLines(lines.length, maxFields)
    return lines
  }

  get lastLine(): string {
    const { text, ownFields } = this
    const start = ownFields && (this.framing?.lastLineAt?.(ownFields) ?? -1)
    if (ownFields) return start === 0 ? text : ownFields.slice(start).join('\n')
    const body = text.slice(0, text.endsWith('\r\n') ? -2 : text.endsWith('\n') || text.endsWith('\r') ? -1 : undefined)
    return body.slice(Math.max(body.lastIndexOf('\n'), body.lastIndexOf('\r')) + 1)
  }

  /** Throws `too_large` if it has too many fields. */
  toReply(): Reply {
    const { codec, binary } = this.syntax
    if (binary) return { base64: codec.base64(this.payload.bytes()) }
    const { text } = this
    const fields = this.ownFields ?? this.split(text)
    const reply: Reply = fields ? { text, fields } : { text }
    return this.isLossy ? { ...reply, lossy: true, base64: codec.base64(this.payload.bytes()) } : reply
  }

  private split(text: string): string[] | undefined {
    const { separator, maxFields = MOST_FIELDS } = this.syntax
    if (separator === undefined) return undefined
    if (text === '') return []
    const fields = text.length < maxFields ? splitCommand(text, separator) : text.split(separator, maxFields + 1)
    if (fields.length > maxFields)
      throw new GangwayError('too_large', `a reply has more than ${maxFields} fields`, true)
    return fields
  }
}

/** Whether bytes are valid in the charset. A replacement character is no loss if the peer sent just that. */
export function isWhole(bytes: Uint8Array, { charset }: Codec): boolean {
  const again = charset.encode(charset.decode(bytes))
  return again?.length === bytes.length && Sequence.of(bytes).startsWith(again)
}
