// The one place where secrets are masked. Whatever a listener says leaves its conversation as an `Output`, and each
// output passes `shown`. So routes, topics, kept replies, storage and other instances get only what has been masked.
import type { Dialect } from '../dialect/dialect.js'
import type { Readout } from '../dialect/message.js'
import { QuotingError, type Showing } from '../dialect/quoting-error.js'
import type { Request, Turn } from '../dialect/request.js'
import { isSearchable, Reach, type SettledSecrets } from '../dialect/secrets.js'
import { GangwayError } from '../errors.js'
import { Mask } from '../masking/mask.js'
import { type Origin, RecentSecrets } from '../masking/recent-secrets.js'
import { Secret } from '../masking/secret.js'
import { StreamMask } from '../masking/stream-mask.js'
import type { Reply } from '../messages.js'
import { Sequence } from '../pipe/sequence.js'
import type { Asker, Output, Rules, Trace } from './terms.js'

/** Binary data of more bytes is a file or a waveform, which may hold the bytes of any secret by chance. */
const LONGEST_MESSAGE = 1024
const NO_READOUTS: readonly Readout[] = []
const AS_IT_IS: Showing = { text: (text) => text, reply: (reply) => reply }

const settledSecrets = new WeakMap<readonly string[], Secret[]>()

/** The spellings of a secret in the settings are worked out once, for all connections. */
function secretsOf(texts: readonly string[]): Secret[] {
  const secrets = settledSecrets.get(texts) ?? texts.filter(isSearchable).map((text) => new Secret(text))
  settledSecrets.set(texts, secrets)
  return secrets
}

const isBulk = ({ text, base64 = '' }: Reply): boolean =>
  text === undefined && base64.length * 0.75 > LONGEST_MESSAGE + 2

const told = (error: GangwayError, showing: Showing): GangwayError =>
  error instanceof QuotingError ? error.forCaller(showing) : error

/** For a target without secrets. Its errors only get the listener's words. */
export function unmasked<Call>(output: Output<Call>): Output<Call> {
  if (output.kind === 'done' && output.outcome instanceof QuotingError) output.outcome = told(output.outcome, AS_IT_IS)
  else if (output.kind === 'closed' && output.error) output.error = told(output.error, AS_IT_IS)
  return output
}

interface Stream<Call> {
  readonly call: Call
  readonly mask: StreamMask
  size: number
  /** A zero byte shows that a text target sends a file. */
  hasZero: boolean
}

/** Decides which secrets each output of one connection must not show, and masks them. */
export class Masker<Call extends Asker> {
  private readonly dialect: Dialect
  private readonly settled: SettledSecrets
  private readonly recent: RecentSecrets
  private readonly isSession: boolean
  private readonly clock: { readonly now: number }
  /** What this connection's login has computed and read. */
  private ofLogin: Secret[] = []
  /** What the later steps of a request have computed and read. */
  private readonly ofSteps = new WeakMap<Request, readonly string[]>()
  private latest: Call | undefined = undefined
  private stream: Stream<Call> | undefined = undefined

  constructor(dialect: Dialect, settled: SettledSecrets, rules: Rules, clock: { readonly now: number }) {
    this.dialect = dialect
    this.settled = settled
    this.recent = rules.recentSecrets ?? new RecentSecrets()
    this.isSession = rules.isSession === true
    this.clock = clock
  }

  /** A call is about to leave. */
  sending(call: Call): void {
    if (this.isSession) this.latest = call
    this.remember(call.request.secrets, 'sent', call)
  }

  /** No byte of a call has left after all. */
  unsent({ request }: Call): void {
    this.recent.failed(request, { sent: false })
  }

  /** Learns the secrets that the steps of a call or of the login have read and computed so far. */
  learn({ request, known, readouts, call }: Turn & { readonly call?: Call | undefined }): void {
    if (!known?.secrets) return
    if (request === this.dialect.login) {
      this.ofLogin = this.spelled(known.secrets.filter((text) => this.isSought(text)))
      return
    }
    this.ofSteps.set(request, known.secrets)
    this.rememberRead(readouts, call)
    this.remember(known.secrets, 'sent', call)
  }

  shown(output: Output<Call>): Output<Call> {
    if ('readouts' in output) this.rememberRead(output.readouts, 'call' in output ? output.call : undefined)
    switch (output.kind) {
      case 'done': {
        const { call, outcome, trace, readouts } = output
        if (outcome instanceof GangwayError) return { ...output, outcome: this.error(outcome, call, readouts) }
        const reply = this.reply(outcome, call, readouts, this.reachOf(call))
        return { ...output, outcome: reply, trace: trace && this.trace(trace, call, readouts, isBulk(outcome)) }
      }
      case 'part':
        return this.part(output)
      case 'event': {
        // A session's frames reach its own client alone.
        const reply = this.reply(output.reply, this.latest, output.readouts, this.dialect.description.reach)
        return { ...output, reply }
      }
      case 'stray':
        // A stray may begin or end inside a secret, where no search finds it.
        return this.knowsAny() ? { kind: 'stray', stray: { ...output.stray, sample: undefined } } : output
      case 'closed':
        return { ...output, error: output.error && this.error(output.error, output.culprit, output.readouts) }
      case 'withheld':
      case 'opened':
      case 'dropped':
      case 'idle':
        return output
    }
  }

  /** For a session whose bytes its client reads as they come. */
  sessionMask(): Mask {
    return this.replyMask(undefined, NO_READOUTS, Reach.texts, false)
  }

  private isSought(text: string): boolean {
    return isSearchable(text) && !this.dialect.description.secretLabels.has(text.toLowerCase())
  }

  private remember(texts: readonly string[] | undefined, origin: Origin, call: Call | undefined): void {
    if (!texts?.length) return
    const { secretLabels } = this.dialect.description
    const fresh = texts.filter((text) => !this.settled.declared.includes(text) && !secretLabels.has(text.toLowerCase()))
    this.recent.add(fresh, origin, this.clock.now, call?.lane)
  }

  private rememberRead(readouts: readonly Readout[] | undefined, call: Call | undefined): void {
    for (const { reading } of readouts ?? NO_READOUTS) this.remember(reading.secrets, 'read', call)
  }

  private knowsAny(): boolean {
    const { settled, recent, dialect } = this
    return settled.declared.length + settled.suspected.length + recent.count > 0 || dialect.login.secret
  }

  private reachOf({ request }: Call): Reach {
    const { commands, description } = this.dialect
    return commands?.get(request.name)?.reach ?? description.reach
  }

  /** Uses the spellings that have been worked out already, where there are any. */
  private spelled(texts: readonly string[]): Secret[] {
    if (texts.length === 0) return []
    const known = [...secretsOf(this.settled.declared), ...this.recent.at(this.clock.now)]
    return [...new Set(texts)].filter(Boolean).map((text) => known.find((one) => one.text === text) ?? new Secret(text))
  }

  private reply(reply: Reply, call: Call | undefined, readouts: readonly Readout[] | undefined, reach: Reach): Reply {
    const { declared, passwords } = this.settled
    const known = declared.length + passwords.length + this.ofLogin.length + this.recent.count
    if (known === 0 && !readouts?.some(({ reading }) => reading.secrets)) return reply
    const mask = this.replyMask(call, readouts ?? NO_READOUTS, reach, isBulk(reply))
    return mask.isEmpty ? reply : mask.reply(reply)
  }

  /** A stream cannot say that it is masked, and asterisks would pass for binary data. So such a stream is withheld. */
  private part(output: Output<Call> & { kind: 'part' }): Output<Call> {
    const { call, payload, last, readouts = NO_READOUTS } = output
    const isBinary = this.dialect.binary || call.request.steps.some(({ syntax }) => syntax?.binary)
    const stream = this.stream?.call === call ? this.stream : { call, mask: new StreamMask(), size: 0, hasZero: false }
    this.stream = last ? undefined : stream
    stream.size += payload.length
    const mask = this.replyMask(call, readouts, this.reachOf(call), isBinary && stream.size > LONGEST_MESSAGE)
    if (mask.isEmpty && !stream.mask.isHolding) return output
    const bytes = payload.bytes()
    stream.hasZero ||= bytes.includes(0)
    const shown = stream.mask.next(bytes, mask, last)
    if (stream.mask.hasMasked && (isBinary || stream.hasZero)) return { kind: 'withheld', call }
    return { ...output, payload: Sequence.of(shown) }
  }

  /**
   * Polls, kept replies and events go to many, and show no secret. In a reply of its own, a caller sees the secrets that
   * it gave and those that the listener issues to it. Nothing lifts the mask from a secret of the settings.
   */
  private replyMask(call: Call | undefined, readouts: readonly Readout[], reach: Reach, isBulk: boolean): Mask {
    const { settled, recent, dialect } = this
    const held = call?.request.secrets ?? []
    const isPrivate = call !== undefined && !call.isPoll && call.request.maxAge === undefined
    const isSettled = (text: string): boolean => settled.declared.includes(text) || settled.passwords.includes(text)
    // If the caller gave all of the request's secrets, their other spellings and their digests tell it nothing.
    const given = new Set(isPrivate && !call.request.holdsUnknownSecret ? held.filter((text) => !isSettled(text)) : [])
    const hidesSlot = (text: string): boolean =>
      !isPrivate || (!given.has(text) && (isSettled(text) || held.includes(text) || recent.originOf(text) === 'sent'))
    const own = this.spelled(held.filter((text) => !given.has(text) && this.isSought(text)))
    if (isBulk) return new Mask({ own, reach, hidesSlot }, dialect.codec, readouts)
    const issued = new Set(isPrivate ? readouts.flatMap(({ reading }) => reading.secrets ?? []) : [])
    const ofCalls = recent
      .at(this.clock.now)
      .filter(({ text }) => !(given.has(text) || issued.has(text)) || hidesSlot(text))
    const others = [...secretsOf(settled.passwords), ...this.ofLogin, ...ofCalls]
    return new Mask({ own, declared: secretsOf(settled.declared), others, reach, hidesSlot }, dialect.codec, readouts)
  }

  /** Errors and wire views are logged and pasted into reports. They mask the call's own secrets too, however short. */
  private strictMask(call: Call | undefined, readouts: readonly Readout[] = NO_READOUTS, isBulk = false): Mask {
    const { settled, recent, dialect } = this
    const own = this.spelled(call?.request.secrets ?? [])
    const rules = { own, reach: Reach.numbers, hidesSlot: () => true }
    if (isBulk) return new Mask(rules, dialect.codec, readouts)
    const declared = [settled.declared, settled.passwords, settled.suspected].flatMap(secretsOf).concat(this.ofLogin)
    return new Mask({ ...rules, declared, others: recent.at(this.clock.now) }, dialect.codec, readouts)
  }

  /** A request is searched only for what the gateway has put into it. Otherwise its wire view would test any guess. */
  private requestMask({ request }: Call): Mask {
    const { settled, dialect } = this
    const parts = dialect.commands?.get(request.name)?.script.steps.flatMap(({ send }) => send?.plan.parts ?? [])
    const isLiteral = (text: string): boolean =>
      parts?.some((part) => part.kind === 'literal' && part.text.includes(text)) === true
    const literal = [...settled.declared, ...settled.passwords].filter((text) => isSearchable(text) && isLiteral(text))
    const texts = [...(request.secrets ?? []), ...(this.ofSteps.get(request) ?? []), ...settled.variables, ...literal]
    return new Mask({ own: this.spelled(texts), reach: Reach.texts, hidesSlot: () => true }, dialect.codec, NO_READOUTS)
  }

  private error(error: GangwayError, call: Call | undefined, readouts: readonly Readout[] | undefined): GangwayError {
    const shown = error instanceof QuotingError ? told(error, this.strictMask(call, readouts)) : error
    if (call && error.reason === 'rejected') this.recent.failed(call.request, error)
    return shown
  }

  private trace(trace: Trace, call: Call, readouts: readonly Readout[] | undefined, isBulk: boolean): Trace {
    const [sent, received] = [Sequence.of(...trace.sent).copy(), Sequence.of(...trace.received).copy()]
    const shown = [this.requestMask(call).request(sent), this.strictMask(call, readouts, isBulk).bytes(received, false)]
    // A mask moves the bytes behind it, and a slot would give away the length of its secret.
    const isWhole = shown[0] === sent && shown[1] === received && !call.request.secrets?.length
    return isWhole ? trace : { sent: shown.slice(0, 1), received: shown.slice(1), slotted: [] }
  }
}
