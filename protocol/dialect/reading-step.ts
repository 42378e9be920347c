// A step of a declared command, with all that checks and reads its reply.
import { type Framing, malformed } from '../framing/framing.js'
import type { Reply, Values } from '../messages.js'
import { quote, type Message as Reading, type ReplyReader, readRows, type Sent, Template } from '../template/index.js'
import { isSame } from '../template/values/codec.js'
import { entryOf } from '../template/values/spec.js'
import type { Given } from '../template/writer.js'
import type { DeclaredCommand } from './commands.js'
import type { Message, ReplySyntax } from './message.js'
import { QuotingError } from './quoting-error.js'
import type { SlottedText, Step, Turn } from './request.js'
import type { ScriptStep } from './script.js'

/** What two messages say together. The later one wins. */
export function together(earlier: Sent | undefined, later: Sent): Sent {
  return {
    values: { ...earlier?.values, ...later.values },
    computed: { ...earlier?.computed, ...later.computed },
    secrets: [...(earlier?.secrets ?? []), ...(later.secrets ?? [])],
  }
}

/** One template needs no lines, and a long reply is not split for nothing. */
const linesFor = (reader: ReplyReader, message: Message): readonly string[] | undefined =>
  reader instanceof Template ? undefined : message.lines

export const readWith = (reader: ReplyReader, message: Message, sent?: Sent): Reading | undefined =>
  reader.read(message.text, sent, linesFor(reader, message))

export function idIn(message: Message, readers: readonly ReplyReader[]): number | undefined {
  for (const reader of readers) {
    const id = reader.greatestId === undefined ? undefined : reader.idOf(message.text, linesFor(reader, message))
    if (id !== undefined) return id
  }
  return undefined
}

/** Whether a step has a way to read says what it can do, so those that it lacks are undefined. */
export class ReadingStep implements Step {
  readonly pieces: Step['pieces']
  readonly reply: Framing | undefined
  readonly ids: Step['ids']
  readonly write: Step['write']
  readonly restore: Step['restore']
  readonly wait: number | undefined
  readonly errors: readonly Template[]
  readonly event: string | undefined
  readonly idOf: Step['idOf']
  readonly recognise: Step['recognise']
  readonly read: Step['read']
  syntax: ReplySyntax | undefined = undefined
  private readonly script: ScriptStep
  private readonly command: DeclaredCommand
  private readonly said: Sent
  private readonly given: Given

  /** `step` sends it. `said` is what the request has said up to here, and `given` what its caller gave. */
  constructor(step: Step, script: ScriptStep, command: DeclaredCommand, said: Sent, given: Given = {}) {
    const { receive, rows } = script
    const { errors, steps } = command.script
    const { ids } = step
    const greatestId = receive?.greatestId
    this.pieces = step.pieces
    this.reply = step.reply
    this.ids = ids && greatestId !== undefined ? { ...ids, count: Math.min(ids.count, greatestId + 1) } : ids
    this.write = step.write
    this.restore = step.restore
    this.wait = script.wait
    this.errors = errors
    this.event = script.event
    this.idOf = greatestId === undefined ? undefined : this.idIn
    this.recognise = receive && this.fitting
    this.read = receive || rows || errors.length > 0 || steps.length > 1 ? this.checked : undefined
    this.script = script
    this.command = command
    this.said = said
    this.given = given
  }

  sent({ known, id }: Turn): Sent {
    const { values, computed, secrets } = known ? together(known, this.said) : this.said
    return { values, computed, secrets, id }
  }

  written({ known, id = 0 }: Turn): SlottedText | undefined {
    const { send, deferred } = this.script
    return send?.withId(send.write(this.given, deferred && known), id)
  }

  private idIn(message: Message): number | undefined {
    return idIn(message, [this.script.receive as ReplyReader, ...this.errors])
  }

  private fitting(message: Message, turn: Turn): Reply | undefined {
    const { receive, rows, event } = this.script
    const { info, script } = this.command
    const asked = this.sent(turn)
    const reading = receive && readWith(receive, message, asked)
    if (receive && !reading) return undefined
    // The listener may push the same event about another channel than the one that was asked for.
    if (reading && event !== undefined && info.readOnly && differ(reading.values, asked.values)) return undefined
    const table = rows && readRows(rows, message.lines, asked)
    if (rows && !table) throw malformed('a line of the reply takes too much work to read')
    if (message.garbles(reading?.values) || table?.some(({ values }) => message.garbles(values))) {
      throw malformed(`a value of the reply is not valid ${message.encoding}: set the encoding that the listener uses`)
    }
    if (reading && script.steps.length > 1) turn.known = together(turn.known, reading)
    if (turn.readouts) {
      if (reading) turn.readouts.push({ reading, infos: (receive as ReplyReader).values })
      for (const row of table ?? []) turn.readouts.push({ reading: row, infos: (rows as Template).values, isRow: true })
    }
    if (turn.trace) turn.trace.read = slotted(message.text, reading, table)
    return gathered(message.toReply(), turn.reply, reading, table)
  }

  private checked(message: Message, turn: Turn): Reply {
    const reply = this.fitting(message, turn)
    if (reply) return reply
    const reader = this.script.receive as ReplyReader
    const { text, isBinary } = message
    const [asked, lines] = [this.sent(turn), linesFor(reader, message)]
    const explain = (quote: Sent['quote']): string => reader.explain(text, { ...asked, quote }, lines)
    const unquoted = explain(({ length }) => `${length} ${isBinary ? 'byte' : 'character'}${length === 1 ? '' : 's'}`)
    throw new QuotingError('bad_reply', `in the reply to ${this.command.info.name}, ${unquoted}`, (showing) =>
      malformed(explain((words) => quote(showing.text(words), [], isBinary))),
    )
  }
}

/** The slots of a reply, those of its rows included. */
function slotted(text: string, reading: Reading | undefined, table: Reading[] = []): SlottedText {
  const spans = [...(reading?.spans ?? [])]
  let at = 0
  for (const row of table) {
    const isWholeLine = (start: number): boolean =>
      /^[\r\n]{0,2}$/.test((text[start - 1] ?? '') + (text[start + row.text.length] ?? ''))
    let start = text.indexOf(row.text, at)
    while (start >= 0 && start < text.length && !isWholeLine(start)) start = text.indexOf(row.text, start + 1)
    if (start < 0) break
    for (const span of row.spans) spans.push({ ...span, start: start + span.start, end: start + span.end })
    at = start + row.text.length
  }
  return { text, spans }
}

function differ(read: Values, asked: Values): boolean {
  return Object.entries(read).some(([name, value]) => Object.hasOwn(asked, name) && !isSame(value, asked[name]))
}

/** `reply`, with what it says and what the steps before it have read. */
function gathered(reply: Reply, earlier: Reply | undefined, reading?: Reading, table?: Reading[]): Reply {
  if (earlier?.values) reply.values = { ...earlier.values, ...reading?.values }
  else if (reading) reply.values = reading.values
  const kept =
    earlier?.levels && Object.entries(earlier.levels).filter(([name]) => entryOf(reading?.values, name) === undefined)
  if (kept?.length) reply.levels = { ...Object.fromEntries(kept), ...reading?.levels }
  else if (reading?.levels) reply.levels = reading.levels
  if (table || earlier?.rows) reply.rows = [...(earlier?.rows ?? []), ...(table ?? []).map(({ values }) => values)]
  return reply
}
