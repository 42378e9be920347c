// The one place where secrets are masked. Whatever a listener says leaves its conversation as an `Output`, and each
// output passes `shown`. So routes, topics, kept replies, storage and other instances get only what has been masked.
import type { Dialect } from '../dialect/dialect.js'
import type { Readout } from '../dialect/message.js'
import { QuotingError, type Showing } from '../dialect/quoting-error.js'
import type { Request, Turn } from '../dialect/request.js'
import type { SettledSecrets } from '../dialect/secrets.js'
import { GangwayError } from '../errors.js'
import { Mask } from '../masking/mask.js'
import { RecentSecrets } from '../masking/recent-secrets.js'
import { isSearchable, Secret } from '../masking/secret.js'
import { StreamMask } from '../masking/stream-mask.js'
import type { Reply } from '../messages.js'
import { Sequence } from '../pipe/sequence.js'
import { bytesToText } from '../template/index.js'
import type { Asker, Output, Rules, Trace } from './terms.js'

const NO_READOUTS: readonly Readout[] = []
const AS_IT_IS: Showing = { text: (text) => text, reply: (reply) => reply }

const settledSecrets = new WeakMap<readonly string[], Secret[]>()

/** The spellings of a secret in the settings are worked out once, for all connections. */
function secretsOf(texts: readonly string[]): Secret[] {
  const secrets = settledSecrets.get(texts) ?? texts.filter(isSearchable).map((text) => new Secret(text))
  settledSecrets.set(texts, secrets)
  return secrets
}

/** Whether a text is among what a request's caller wrote. */
function writtenIn({ asked, values: described }: Request): (text: string) => boolean {
  const { text, args = [], values = {}, command, bytes } = asked ?? {}
  const words = [described ? '' : command, text, ...args, ...Object.values(values), bytes && bytesToText(bytes)]
  const written = words.join(' ').toLowerCase()
  return (secret) => secret.length <= written.length && written.includes(secret.toLowerCase())
}

const told = (error: GangwayError, showing: Showing): GangwayError =>
  error instanceof QuotingError ? error.forCaller(showing) : error

/** For a target without secrets. Its errors only get the listener's words. */
export function unmasked<Call>(output: Output<Call>): Output<Call> {
  if (output.kind === 'done' && output.outcome instanceof QuotingError) output.outcome = told(output.outcome, AS_IT_IS)
  else if (output.kind === 'closed' && output.error) output.error = told(output.error, AS_IT_IS)
  return output
}

/** Decides which secrets each output of one connection must not show, and masks them. */
export class Masker<Call extends Asker> {
  private readonly dialect: Dialect
  private readonly settled: SettledSecrets
  private readonly recent: RecentSecrets
  private readonly isSession: boolean
  /** What this connection's login has computed and read. */
  private ofLogin: Secret[] = []
  private latest: Call | undefined = undefined
  private stream: { call: Call; mask: StreamMask } | undefined = undefined

  constructor(dialect: Dialect, settled: SettledSecrets, { recentSecrets, isSession }: Rules) {
    this.dialect = dialect
    this.settled = settled
    this.recent = recentSecrets ?? new RecentSecrets()
    this.isSession = isSession === true
  }

  /** A call is about to leave. */
  sending(call: Call): void {
    if (this.isSession) this.latest = call
    this.remember(call.request.secrets, 'sent')
  }

  /** Learns the secrets that the steps of a call or of the login have read and computed so far. */
  learn({ request, known, readouts }: Turn): void {
    if (!known?.secrets) return
    if (request === this.dialect.login) {
      this.ofLogin = [...new Set(known.secrets)].filter(isSearchable).map((text) => new Secret(text))
      return
    }
    this.rememberRead(readouts)
    this.remember(known.secrets, 'sent')
  }

  shown(output: Output<Call>): Output<Call> {
    if ('readouts' in output) this.rememberRead(output.readouts)
    switch (output.kind) {
      case 'done': {
        const { call, outcome, trace, readouts } = output
        if (outcome instanceof GangwayError) return { ...output, outcome: this.error(outcome, call, readouts) }
        const reply = this.reply(outcome, call, readouts)
        return { ...output, outcome: reply, trace: trace && this.trace(trace, call, readouts) }
      }
      case 'part': {
        const { call, payload, last, readouts } = output
        const mask = this.replyMask(call, readouts)
        if (mask.isEmpty && this.stream?.call !== call) return output
        const stream = this.stream?.call === call ? this.stream : { call, mask: this.streamMask(call.request) }
        this.stream = last ? undefined : stream
        return { ...output, payload: Sequence.of(stream.mask.next(payload.bytes(), mask, last)) }
      }
      case 'event':
        // A session's frames reach its own client alone.
        return { ...output, reply: this.reply(output.reply, this.latest, output.readouts) }
      case 'stray':
        // A stray may begin or end inside a secret, where no search finds it.
        return this.knowsAny() ? { kind: 'stray', stray: { ...output.stray, sample: undefined } } : output
      case 'closed':
        return { ...output, error: output.error && this.error(output.error, output.culprit, output.readouts) }
      case 'opened':
      case 'dropped':
      case 'idle':
        return output
    }
  }

  /** For a session whose bytes its client reads as they come. */
  sessionMask(): Mask {
    return this.replyMask(undefined, NO_READOUTS)
  }

  private streamMask({ steps }: Request): StreamMask {
    return new StreamMask(this.dialect.binary || steps.some(({ syntax }) => syntax?.binary))
  }

  private remember(texts: readonly string[] | undefined, origin: 'sent' | 'read'): void {
    if (!texts?.length) return
    const unsettled = texts.filter((text) => !this.settled.everywhere.includes(text))
    this.recent.add(unsettled, origin)
  }

  private rememberRead(readouts: readonly Readout[] | undefined): void {
    for (const { reading } of readouts ?? NO_READOUTS) this.remember(reading.secrets, 'read')
  }

  private knowsAny(): boolean {
    const { settled, recent, dialect } = this
    const count = settled.everywhere.length + settled.suspected.length + recent.count
    return count > 0 || dialect.login.secret
  }

  /** The secrets that the gateway has sent or may send. A call's own may have left the recent ones. */
  private sentSecrets(own: readonly string[]): Secret[] {
    const { settled, ofLogin, recent } = this
    const others = own.filter((text) => !recent.has(text) && !(isSearchable(text) && settled.everywhere.includes(text)))
    const fresh = others.filter(Boolean).map((text) => new Secret(text))
    return [...secretsOf(settled.everywhere), ...ofLogin, ...recent.sent.values(), ...fresh]
  }

  private reply(reply: Reply, call: Call | undefined, readouts: readonly Readout[] | undefined): Reply {
    if (this.settled.everywhere.length + this.ofLogin.length + this.recent.count === 0) return reply
    const mask = this.replyMask(call, readouts)
    return mask.isEmpty ? reply : mask.reply(reply)
  }

  /**
   * A poll's reply and an event go to many, and show no secret. A caller sees the secrets that the listener issues to
   * it. Unless its reply is kept for others, it also sees what it wrote itself: a mask there would confirm a guess.
   */
  private replyMask(call: Call | undefined, readouts: readonly Readout[] = NO_READOUTS): Mask {
    const { settled, recent, dialect } = this
    const own = call?.request.secrets ?? []
    const sent = this.sentSecrets(own.filter(isSearchable))
    const read = [...recent.read.values()]
    if (!call || call.isPoll) return new Mask([...sent, ...read], dialect.codec, readouts, () => true)
    const { request } = call
    const isPrivate = request.maxAge === undefined
    const isWritten = writtenIn(request)
    // If the caller gave all of the request's secrets, their other spellings and their digests tell it nothing.
    const isOwn = (text: string): boolean => isPrivate && !request.holdsUnknownSecret && own.includes(text)
    const issued = new Set(readouts.flatMap(({ reading }) => reading.secrets ?? []))
    const others = [...sent, ...read.filter(({ text }) => !issued.has(text))]
    const secrets = others.filter(({ text }) => !isOwn(text) && !(isPrivate && isWritten(text)))
    const hidesSlot = (text: string): boolean =>
      (settled.everywhere.includes(text) || own.includes(text) || recent.sent.has(text)) && !isOwn(text)
    return new Mask(secrets, dialect.codec, readouts, hidesSlot)
  }

  /** Errors and wire views are logged and pasted into reports. They mask the call's own secrets too, however short. */
  private strictMask(call: Call | undefined, readouts: readonly Readout[] = NO_READOUTS): Mask {
    const own = call?.request.secrets ?? []
    const isWritten = call && !call.isPoll && call.request.maxAge === undefined && writtenIn(call.request)
    const all = [...this.sentSecrets(own), ...this.recent.read.values(), ...secretsOf(this.settled.suspected)]
    const secrets = all.filter(({ text }) => own.includes(text) || !isWritten || !isWritten(text))
    return new Mask(secrets, this.dialect.codec, readouts, () => true)
  }

  private error(error: GangwayError, call: Call | undefined, readouts: readonly Readout[] | undefined): GangwayError {
    return error instanceof QuotingError ? told(error, this.strictMask(call, readouts)) : error
  }

  private trace(trace: Trace, call: Call, readouts: readonly Readout[] | undefined): Trace {
    const mask = this.strictMask(call, readouts)
    const [sent, received] = [Sequence.of(...trace.sent).copy(), Sequence.of(...trace.received).copy()]
    const shown = [mask.request(sent), mask.bytes(received, false)]
    // A mask moves the bytes behind it, and a slot would give away the length of its secret.
    const isWhole = shown[0] === sent && shown[1] === received && !call.request.secrets?.length
    return isWhole ? trace : { sent: shown.slice(0, 1), received: shown.slice(1), slotted: [] }
  }
}
