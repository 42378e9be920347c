import { utf8 } from '../charset.js'
import { checkParts, foldingOf, joinCommand, splitCommand } from '../command.js'
import { GangwayError } from '../errors.js'
import { type Framing, type FramingContext, invalid, matches } from '../framing/framing.js'
import type { Reply, Value, Values } from '../messages.js'
import { Pattern } from '../pattern/index.js'
import { Sequence } from '../pipe/sequence.js'
import { gatherValues } from '../template/index.js'
import { entryOf } from '../template/values/spec.js'
import type { Given } from '../template/writer.js'
import { bytewiseCodec, type Codec } from './codec.js'
import type { DeclaredCommand } from './commands.js'
import { Description } from './description.js'
import { Framer, type Framings, UNANSWERED } from './framer.js'
import { Judge, liftingOf } from './judge.js'
import { compileLogin, Login } from './login.js'
import { passwordsIn, suspectsIn } from './login-secrets.js'
import { isWhole, Message, type ReplySyntax } from './message.js'
import { idIn, ReadingStep } from './reading-step.js'
import { type Asked, copyOfName, LONGEST_NAME, type Request, type Step, type Turn, type Verdict } from './request.js'
import type { ScriptStep } from './script.js'
import { recordedSecrets, type SettledSecrets } from './secrets.js'
import type { DialectSettings } from './settings.js'
import { writeSteps } from './steps.js'

const NO_ARGS: readonly string[] = []
const NOTHING = Sequence.of()
const ANSWERED: Framings = {}

const PLAIN_NAME = /^[\w.*?/-]{1,32}(?=$|[\s:=,;|#(])/

function isBlank(payload: Uint8Array): boolean {
  for (let at = 0; at < payload.length; at++) if ((payload[at] as number) > 0x20) return false
  return true
}

const sendsBlank = ({ pieces }: Step): boolean => pieces.length > 0 && pieces.every(isBlank)

/** How one listener speaks: turns what callers ask into requests, and says what each frame is. */
export class Dialect implements ReplySyntax {
  readonly codec: Codec
  readonly binary: boolean
  readonly separator: string | undefined
  readonly maxFields: number | undefined
  readonly reply: Framing
  /** The compiled templates, which like targets share. */
  readonly description: Description
  /** By the form of their names that `fold` gives. */
  readonly commands: Map<string, DeclaredCommand> | undefined
  /** Whether commands pass beside those that it declares. */
  readonly passesUndeclared: boolean
  readonly login: Login
  readonly framer: Framer
  /** Whether a command's name can be told from its arguments without a `send`. */
  readonly named: boolean
  /** Whether the listener sends frames for subscribers that can be told from replies. */
  readonly hasEvents: boolean
  /** Whether it sends any frames of its own that can be told from replies. */
  readonly speaksUnasked: boolean
  /** The form in which this target's command names are compared. */
  readonly fold: (name: string) => string
  /** Undefined where neither the settings nor a call can hold a secret, so that nothing is ever masked. */
  readonly secrets: SettledSecrets | undefined
  private readonly verdicts: Judge
  private readonly silent: Pattern | undefined
  private lastName = ''

  /** Throws a `RangeError` if the description has a fault. */
  constructor(settings: DialectSettings, codec: Codec, context?: Pick<FramingContext, 'resync' | 'skipped'>) {
    const { charset } = codec
    const { separator, maxFields } = settings
    const description = Description.of(settings, charset)
    const login = compileLogin(settings, charset)
    const fault = description.faults[0] ?? login.scope.faults[0]
    if (fault) throw new RangeError(`${fault.path.join('.')}: ${fault.message}`)
    const events = typeof settings.events === 'string' ? new Pattern(settings.events) : undefined
    this.codec = codec
    this.binary = charset.name === 'binary'
    this.separator = separator
    this.maxFields = maxFields
    this.description = description
    this.commands = description.commands
    this.passesUndeclared = this.commands !== undefined && settings.undeclared === 'allow'
    this.named = !this.binary && separator !== undefined
    this.fold = foldingOf(settings)
    this.hasEvents = events !== undefined || description.events.length > 0
    this.speaksUnasked = this.hasEvents || description.answers.length > 0
    this.silent = settings.silent === undefined ? undefined : new Pattern(settings.silent)
    const { certain, likely } = passwordsIn(settings)
    const declared = [
      ...new Set([...description.secrets, ...login.scope.secrets, ...recordedSecrets(settings), ...certain]),
    ]
    const variables = settings.hidden ?? []
    const suspected = [...variables, ...suspectsIn(settings)]
    const masks =
      description.hasSecrets || suspected.length > 0 || settings.login.some(({ send }) => send !== undefined)
    this.secrets = masks ? { declared, passwords: likely, suspected, variables } : undefined
    this.framer = new Framer(settings, { ...context, ...liftingOf(description), charset, events, maxFields })
    this.reply = this.framer.reply
    const encode = (text: string): Uint8Array => charset.encode(text) ?? this.encode(text)
    this.login = new Login(login.script, settings.greeting, this.framer, encode)
    this.verdicts = new Judge(this, this.framer, events)
  }

  /**
   * The folded name of the command, however it is asked for. A text has the name of the first `send` that reads it;
   * or else its first word, and without a separator that is all of it.
   */
  nameOf(asked: Asked): string {
    const { commands, description } = this
    const word = asked.command ?? this.firstWord(this.textOf(asked))
    const name = this.fold(word)
    if (!description.typed.any) return name
    if (asked.command !== undefined && (commands?.has(name) || !this.passesUndeclared)) return name
    const typed = description.typed.read(this.wireText(asked))
    // A described command's name is not a word of the listener's, and must not take the place of one.
    const isNamesake = !typed && this.passesUndeclared && commands?.get(name)?.described === true
    if (isNamesake && word !== this.textOf(asked)) return `${name} `
    const isOther = typed?.values instanceof GangwayError && commands?.get(name)?.described === false
    return typed && !isOther ? this.fold(typed.command.info.name) : name
  }

  /** A command's name as a log may show it. Anything else in its place may be a secret with the wrong separator. */
  shownName(name: string): string {
    const declared = this.commands?.get(name)
    if (declared) return declared.info.name
    for (const [known, { info, secret }] of this.commands ?? []) {
      // Without its separator, a secret would pass for the end of the name.
      if (secret && name.startsWith(known)) return `${info.name}***`
    }
    if (this.description.typed.holdsSecrets) return '(unnamed)'
    return (this.named && PLAIN_NAME.exec(name)?.[0]) || '(unnamed)'
  }

  /** The arguments of a request. Those of a described command are its values, in the order of the slots. */
  argsIn({ name, asked, values }: Request): readonly string[] {
    if (values) return Object.values(values).map(String)
    return asked ? this.argsOf(asked, this.commands?.get(name)) : NO_ARGS
  }

  argsOf(asked: Asked, declared: DeclaredCommand | undefined): readonly string[] {
    if (asked.values && declared) return declared.argsFrom(asked.values, asked.args)
    if (asked.command !== undefined) return asked.args ?? NO_ARGS
    if (this.separator === undefined) return NO_ARGS
    const most = declared?.rest ? declared.info.args.length + 1 : undefined
    return splitCommand(this.textOf(asked), this.separator, most).slice(1)
  }

  /** Throws `invalid_command` unless the listener will read the bytes as this one command, and it is allowed. */
  prepare(asked: Asked, name: string = this.nameOf(asked)): Request {
    const declared = this.commands?.get(name)
    if (!declared) return this.undeclaredRequest(asked, this.kept(name))
    if (asked.bytes && !isWhole(asked.bytes, this.codec)) {
      throw invalid(`the command is not valid ${this.codec.charset.name}`)
    }
    return declared.described ? this.describedRequest(asked, name, declared) : this.builtRequest(asked, declared)
  }

  /**
   * `turn` is that of the call which the frame would answer. With `passing`, every frame goes to subscribers, and one
   * that does not fit is not the reply. Otherwise that throws `bad_reply`.
   */
  judge(message: Message, turn: Turn | undefined, passing = false): Verdict {
    return this.verdicts.verdict(message, turn, passing)
  }

  /** The id of a frame that would answer some command, whether or not a call waits for it. */
  idOf(message: Message): number | undefined {
    const { idBearers } = this.description
    return idBearers.length > 0 ? idIn(message, idBearers) : undefined
  }

  /** What a command without a reply gives. */
  emptyReply(): Reply {
    return new Message(NOTHING, undefined, this).toReply()
  }

  /** The same string as last time, if it can be: a map is slow to look up a part of a caller's message. */
  private kept(name: string): string {
    const { lastName } = this
    if (name.length !== lastName.length || !name.startsWith(lastName))
      this.lastName = copyOfName(name.slice(0, LONGEST_NAME))
    return this.lastName
  }

  private undeclaredRequest(asked: Asked, name: string): Request {
    const { command, args = NO_ARGS, text, bytes, values } = asked
    const { commands, silent, binary } = this
    if (commands && !this.passesUndeclared) throw invalid('the command is not one of those that the target declares')
    if (values && Object.keys(values).length > 0) throw invalid('only a declared command takes values: give args')
    const payload = bytes ?? (text === undefined ? this.join(command as string, args, false) : this.encode(text))
    if (commands) this.description.typed.checkUndeclared(this.codec.charset.decode(payload), binary)
    const isSilent = silent && matches(silent, 'silent', this.codec.charset.decode(payload), invalid)
    const step = this.framer.stepOf(payload, isSilent ? UNANSWERED : ANSWERED)
    return { name, steps: [step], asked, blank: !binary && isBlank(payload) }
  }

  /** A command without `send`: its name and its arguments. */
  private builtRequest(asked: Asked, declared: DeclaredCommand): Request {
    const { secret, replyTimeout, maxAge, info } = declared
    const args = this.argsOf(asked, declared)
    declared.check(args)
    // The declared spelling is sent: to a listener that minds case, another spelling may be another command.
    const rest = declared.rest && args.length === info.args.length
    const payload =
      this.binary && asked.bytes
        ? (this.codec.charset.encode(joinCommand(info.name, args, this.separator, rest)) as Uint8Array)
        : this.join(info.name, args, rest)
    const script = declared.script.steps[0] as ScriptStep
    const secrets = secret ? args.filter((_, index) => info.args[index]?.secret) : undefined
    const step = new ReadingStep(this.framer.stepOf(payload, script), script, declared, { values: {}, secrets })
    const blank = !this.binary && isBlank(payload)
    const { readOnly } = info
    return {
      name: declared.key,
      steps: [step],
      asked,
      blank,
      secrets,
      replyTimeout,
      readOnly,
      maxAge,
    }
  }

  private describedRequest(asked: Asked, name: string, declared: DeclaredCommand): Request {
    const { replyTimeout, maxAge, info, script } = declared
    const given = this.givenFor(asked, name, declared)
    const { steps, sent } = writeSteps(declared, given, script.bytewise ? this.framer.bytewise : this.framer)
    if (script.bytewise) {
      const syntax = { codec: bytewiseCodec(this.codec), binary: true, separator: undefined, maxFields: this.maxFields }
      for (const step of steps) step.syntax = syntax
    }
    const values: Values = {}
    let holdsUnknownSecret = script.hasFixedSecret
    for (const { name, secret } of script.takes) {
      const source = Object.hasOwn(sent.values, name) ? sent.values : given
      if (Object.hasOwn(source, name)) values[name] = source[name] as Value
      if (secret && entryOf(given, name) === undefined) holdsUnknownSecret = true
    }
    return {
      name: declared.key,
      steps,
      asked,
      values,
      secrets: sent.secrets,
      holdsUnknownSecret,
      blank: !this.binary && steps.some(sendsBlank),
      replyTimeout,
      readOnly: info.readOnly,
      maxAge,
    }
  }

  private givenFor(asked: Asked, name: string, declared: DeclaredCommand): Given {
    if (asked.command !== undefined && this.fold(asked.command) === name) {
      return gatherValues(declared.script.takes, asked.values, asked.args)
    }
    if (asked.values) throw invalid(`to give values, call the command by its name, ${declared.info.name}`)
    const typed = this.description.typed.read(this.wireText(asked))
    if (typed?.command !== declared) {
      throw invalid(`the text is not a request that ${declared.info.name} sends: give the name as command`)
    }
    if (typed.values instanceof GangwayError) throw typed.values
    return typed.values
  }

  private firstWord(text: string): string {
    const end = this.separator === undefined ? -1 : text.indexOf(this.separator)
    return end < 0 ? text : text.slice(0, end)
  }

  private textOf({ text, bytes }: Asked): string {
    return text ?? this.codec.charset.decode(bytes as Uint8Array)
  }

  /** What would be sent if the request passed as it is. On a binary target each byte is one character. */
  private wireText(asked: Asked): string {
    const { command, args = NO_ARGS, bytes } = asked
    const text = command === undefined ? this.textOf(asked) : [command, ...args].join(this.separator)
    return this.binary && !bytes ? this.codec.charset.decode(utf8.encode(text) ?? new Uint8Array(0)) : text
  }

  private join(command: string, args: readonly string[], rest: boolean): Uint8Array {
    const { separator } = this
    const joined = this.codec.join?.(command, args, separator ?? '')
    if (!joined) return this.encode(joinCommand(command, args, separator, rest))
    checkParts(command, args, separator, rest)
    return joined
  }

  /** A caller's text goes to a binary target as UTF-8. */
  private encode(text: string): Uint8Array {
    const charset = this.binary ? utf8 : this.codec.charset
    const bytes = charset.encode(text)
    if (!bytes) throw invalid(`the command holds a character that ${charset.name} lacks`)
    return bytes
  }
}
