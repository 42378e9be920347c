import type { Stray } from '../../protocol/conversation/terms.js'
import type { Dialect } from '../../protocol/dialect/dialect.js'
import type { StrayInfo } from '../../protocol/messages.js'
import { asBuffer } from '../buffer.js'
import type { Log } from '../log.js'
import { LogLimit } from '../log-limit.js'

/** Each kind of stray behind each command is logged once in this many milliseconds. */
const PERIOD = 60_000
const MOST_KINDS = 8
/** The notice changes no more often than this. */
const NOTICE_PERIOD = 1000
/** A shorter argument hides nothing, and its letters are everywhere. */
const SHORTEST_MASKED = 3

function cureFor({ kind, behind }: Stray): string {
  if (kind === 'unmatched') return 'It bears the id of no waiting call: it is repeated, or came after `replyTimeout`'
  if (kind === 'pushed') return 'The listener sends it unasked: add it to `events`'
  if (!behind) return 'The listener speaks first: set `greeting: true`, or `settle` if it says more than one frame'
  if (!behind.steps.at(-1)?.reply)
    return 'The command is answered after all: drop `reply: none`, or add this to `errors`'
  return 'The reply has more than one frame: give the command a `reply` that takes all, such as `{type: lines, until: ...}`'
}

/** Hides an argument in any letter case. A text that `isCut` may end inside it, and inside a character. */
function masked(text: string, arg: string, isCut: boolean): string {
  if (arg.length < SHORTEST_MASKED) return text
  const end = isCut ? text.replace(/\ufffd+$/, '').length : text.length
  let shown = ''
  for (let at = 0; at < text.length; ) {
    const length = isCut ? Math.min(arg.length, end - at) : arg.length
    const isArg =
      length >= SHORTEST_MASKED && text.slice(at, at + length).toUpperCase() === arg.slice(0, length).toUpperCase()
    shown += isArg ? '***' : text[at]
    at += isArg ? length : 1
  }
  return shown
}

/** Tells a target's administrator of its strays. */
export class StrayLog {
  private readonly target: string
  private readonly dialect: Dialect
  private readonly counters: { strays: number }
  private readonly log: Log
  private limit: LogLimit | undefined = undefined
  /** The latest one, or one that came shortly before it. */
  private latest: StrayInfo | undefined = undefined

  constructor(target: string, dialect: Dialect, counters: StrayLog['counters'], log: Log) {
    this.target = target
    this.dialect = dialect
    this.counters = counters
    this.log = log
  }

  /** Its count takes in those that came behind it, once they have stopped. */
  get notice(): StrayInfo | undefined {
    const { latest } = this
    return latest && Date.now() - latest.at >= NOTICE_PERIOD ? { ...latest, count: this.counters.strays } : latest
  }

  report(stray: Stray): void {
    const count = ++this.counters.strays
    const at = Date.now()
    const behind = stray.behind && this.dialect.shownName(stray.behind.name)
    this.limit ??= new LogLimit(PERIOD, MOST_KINDS)
    const heldBack = this.limit.admit(`${stray.kind} ${behind}`)
    if (heldBack === undefined && at - (this.latest?.at ?? 0) < NOTICE_PERIOD) return
    const [text, cure] = [this.textOf(stray), cureFor(stray)]
    this.latest = { count, at, text, behind, kind: stray.kind, cure }
    if (heldBack === undefined) return
    const fields = { target: this.target, text, bytes: stray.size, behind, cure, ...(heldBack > 0 && { heldBack }) }
    this.log.warn(fields, 'stray frame')
  }

  /** The start of the stray, if it cannot hold a secret. It leaves out the arguments of the call that went before. */
  private textOf({ sample, size, behind }: Stray): string | undefined {
    const { dialect } = this
    if (!sample) return undefined
    const cut = size > sample.length ? '…' : ''
    if (dialect.binary)
      return (
        asBuffer(sample)
          .toString('hex')
          .replace(/..(?!$)/g, '$& ') + cut
      )
    let text = dialect.codec.charset.decode(sample)
    for (const arg of behind ? dialect.argsIn(behind) : []) text = masked(text, arg, cut !== '')
    // Without a separator, any part of a text may be an argument.
    if (dialect.separator === undefined && behind?.asked && !behind.values && behind.asked.command === undefined) {
      const { text: whole, bytes } = behind.asked
      text = masked(text, whole ?? dialect.codec.charset.decode(bytes ?? sample), cut !== '')
    }
    return text + cut
  }
}
