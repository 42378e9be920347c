// All the templates of a target but its login, compiled once for all targets that share them.
import type { Charset } from '../charset.js'
import { foldingOf } from '../command.js'
import type { EventInfo } from '../messages.js'
import type { Receive, ReplyReader, Template } from '../template/index.js'
import { bytewise } from './codec.js'
import { DeclaredCommand } from './commands.js'
import { passwordsIn } from './login-secrets.js'
import { type DescriptionFault, type Path, Scope, type ScopeSettings } from './scope.js'
import { Script } from './script.js'
import { asMaskable, Reach, reachOf, recordedSecrets, secretLabels } from './secrets.js'
import type { CommandSettings, DialectSettings } from './settings.js'
import { TypedRequests } from './typed-request.js'

export interface NamedEvent {
  readonly info: EventInfo
  readonly receive: ReplyReader
  /** Its first line, for a framing that must know where an event's block begins. */
  readonly opening: ReplyReader
}

export interface Answer {
  readonly receive: ReplyReader
  readonly send: Template
}

interface CompiledCommand {
  command: DeclaredCommand
  /** The names of the values that its templates use. */
  used: string[]
  unused: Path[]
  secrets: string[]
}

/** One level for each object that a description is made from. What lies on it goes when one of those objects does. */
interface Shelf {
  below: WeakMap<object, Shelf>
  description?: Description
  commands?: WeakMap<CommandSettings, CompiledCommand>
}

const compiled: Shelf = { below: new WeakMap() }
const ABSENT = {}

function shelfFor(parts: unknown[]): Shelf {
  let shelf = compiled
  for (const part of parts) {
    const key = typeof part === 'object' && part !== null ? part : part === true ? compiled : ABSENT
    const next = shelf.below.get(key) ?? { below: new WeakMap() }
    shelf.below.set(key, next)
    shelf = next
  }
  return shelf
}

/** The commands that have been compiled in a scope like this one, for a description that differs in other commands. */
function commandsKnownTo(
  { values, hidden, caseSensitive }: ScopeSettings,
  charset: Charset,
): WeakMap<CommandSettings, CompiledCommand> {
  const scope: Record<keyof ScopeSettings, unknown> = { values, hidden, caseSensitive }
  const shelf = shelfFor([...Object.values(scope), charset])
  shelf.commands ??= new WeakMap()
  return shelf.commands
}

export class Description {
  /** By the folded form of their names. */
  readonly commands: Map<string, DeclaredCommand> | undefined
  readonly typed: TypedRequests
  readonly events: NamedEvent[] = []
  readonly errors: Template[]
  readonly answers: Answer[] = []
  /** Those of the replies and errors that bear an id. */
  readonly idBearers: ReplyReader[]
  /** Whether a command has `maxAge`. */
  readonly sharesReplies: boolean
  /** The secret defaults. */
  readonly secrets: string[]
  /** See `secretLabels`. */
  readonly secretLabels: ReadonlySet<string>
  /** Which values of events the secrets of the settings may make null. Each command has its own. */
  readonly reach: Reach
  /** Whether the settings hold a secret, or a call or an event can. Then values may be masked. */
  readonly hasSecrets: boolean
  /** While there are any, the rest is incomplete. */
  readonly faults: DescriptionFault[]
  /** The values that none of this uses. A login may still use those of the target. */
  readonly unused: Path[] = []

  static of(settings: DialectSettings, charset: Charset): Description {
    const { commands, values, events, errors, answers, hidden, caseSensitive } = settings
    const { certain, likely } = passwordsIn(settings)
    const least = likely.length > 0 ? Reach.bytes : Reach.texts
    const outer = Math.max(
      least,
      reachOf([...recordedSecrets(settings), ...certain], charset.name === 'binary'),
    ) as Reach
    const reaches = [outer === Reach.bytes, outer === Reach.numbers]
    const shelf = shelfFor([commands, values, events, errors, answers, hidden, caseSensitive, ...reaches, charset])
    shelf.description ??= new Description(settings, charset, outer)
    return shelf.description
  }

  /** `outer` is the reach of the secrets that are no part of a description: those of the login and of `record`. */
  private constructor(settings: DialectSettings, charset: Charset, outer: Reach) {
    const scope = new Scope(settings, charset)
    const fold = foldingOf(settings)
    const events = new Map<string, ReplyReader | undefined>()
    for (const [name, form] of Object.entries(typeof settings.events === 'object' ? settings.events : {})) {
      events.set(name, this.addEvent(name, form, scope, new Scope(settings, charset)))
    }
    for (const [index, answer] of (settings.answers ?? []).entries()) {
      const receive = scope.receive(answer.receive, ['answers', index, 'receive'], [])
      const send = scope.send(answer.send, ['answers', index, 'send'])
      if (!receive || !send) continue
      scope.checkKnown(send, [receive], ['answers', index, 'send'])
      this.answers.push({ receive, send })
    }
    const known = commandsKnownTo(settings, charset)
    const compile = (name: string, given: CommandSettings): CompiledCommand => {
      const own = scope.within(['commands', name], given.values, given.encoding && bytewise)
      const script = new Script(given, own, events)
      const command = new DeclaredCommand(name, fold(name), given, script)
      const fresh = { command, used: [...own.used], unused: own.unused(), secrets: [...own.secrets] }
      // A fault that two commands share is told for the first alone. An event's reader belongs to this description.
      if (scope.faults.length === 0 && script.steps.every(({ event }) => event === undefined)) known.set(given, fresh)
      return fresh
    }
    const secrets: string[] = []
    const plain = Object.entries(settings.commands ?? {}).map(([name, given]): DeclaredCommand => {
      const earlier = known.get(given)
      const one = earlier?.command.info.name === name ? earlier : compile(name, given)
      for (const value of one.used) scope.used.add(value)
      this.unused.push(...one.unused)
      secrets.push(...one.secrets)
      return one.command
    })
    this.errors = scope.errors(settings.errors)
    this.faults = scope.faults
    this.unused.push(...scope.unused())
    const replies = plain.flatMap(({ script }) => [
      ...script.errors,
      ...script.steps.flatMap(({ receive }) => receive ?? []),
    ])
    this.idBearers = [...this.errors, ...replies].filter(({ greatestId }) => greatestId !== undefined)
    this.secretLabels = secretLabels(settings)
    this.secrets = [...new Set([...scope.secrets, ...secrets])]
    const readers = [...this.errors, ...replies, ...[...this.events, ...this.answers].map(({ receive }) => receive)]
    this.hasSecrets =
      outer > Reach.texts ||
      this.secrets.length > 0 ||
      plain.some(({ secret }) => secret) ||
      readers.some(({ values }) => values.some(({ secret }) => secret))
    // Bytes can hold any secret, also one that a caller gives.
    const least = this.hasSecrets ? Reach.bytes : Reach.texts
    this.reach = Math.max(least, outer, reachOf(this.secrets, charset.name === 'binary')) as Reach
    // Types and schemas must allow the null of a masked value.
    const declared = this.hasSecrets ? plain.map((command) => command.maskable(this.reach)) : plain
    if (this.hasSecrets) for (const { info } of this.events) info.values = asMaskable(info.values, this.reach)
    this.commands = settings.commands && new Map(declared.map((command) => [fold(command.info.name), command]))
    this.typed = new TypedRequests(declared.filter(({ script }) => !script.bytewise || charset.name === 'binary'))
    this.sharesReplies = declared.some(({ maxAge }) => maxAge !== undefined)
  }

  /** `trial` takes the faults of a first line that cannot stand alone. */
  private addEvent(name: string, form: Receive, scope: Scope, trial: Scope): ReplyReader | undefined {
    const receive = scope.receive(form, ['events', name], [])
    if (!receive) return undefined
    const first = typeof form === 'string' ? form.split(/\r?\n/)[0] : 'json' in form ? undefined : form[0]
    const opening = first === undefined || first === form ? undefined : trial.template(first, [])
    this.events.push({ info: { name, values: [...receive.values] }, receive, opening: opening ?? receive })
    return receive
  }
}
