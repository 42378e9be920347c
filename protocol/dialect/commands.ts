import { invalid } from '../framing/framing.js'
import type { ArgumentInfo, CommandInfo, ValueInfo, Values } from '../messages.js'
import { Pattern } from '../pattern/index.js'
import { gatherValues } from '../template/index.js'
import { entryOf } from '../template/values/spec.js'
import { LONGEST_NAME } from './request.js'
import type { Script } from './script.js'
import { asMaskable, Reach } from './secrets.js'
import type { CommandSettings } from './settings.js'

/** A value as a program sees it that knows only arguments. */
const argumentOf = ({ name, labels, list, optional, secret }: ValueInfo): ArgumentInfo => ({
  name,
  choices: list ? undefined : labels?.map(String),
  optional: optional === true,
  secret: secret === true,
  rest: false,
})

/** A command that the settings declare. */
export class DeclaredCommand {
  readonly info: CommandInfo
  /** The name that its requests bear. */
  readonly key: string
  readonly script: Script
  /** Templates write its requests, and its name is only what callers and roles call it. */
  readonly described: boolean
  /** Whether the last argument may hold the separator. */
  readonly rest: boolean
  /** It sends or reads a secret. */
  readonly secret: boolean
  /** Which of the values that it gives masking may make null. */
  reach: Reach = Reach.texts
  readonly replyTimeout: number | undefined
  readonly maxAge: number | undefined
  private readonly settings: CommandSettings
  private readonly args: CommandSettings['args']
  private readonly patterns: (Pattern | undefined)[]
  private byReach: DeclaredCommand[] | undefined = undefined

  constructor(name: string, folded: string, settings: CommandSettings, script: Script) {
    const { description, args, readOnly, confirm } = settings
    const { takes, gives, rows } = script
    this.described = settings.send !== undefined || settings.steps !== undefined
    // The choices or the pattern of a secret may give it away.
    const shown = args.map((arg) => (arg.secret ? { ...arg, choices: undefined, pattern: undefined } : arg))
    this.info = { name, description, args: this.described ? takes.map(argumentOf) : shown, readOnly }
    if (this.described) this.info.values = takes
    if (rows || script.steps.some(({ receive }) => receive)) this.info.gives = { values: gives, rows }
    if (confirm) this.info.confirm = true
    this.key = folded.slice(0, LONGEST_NAME)
    this.script = script
    this.settings = settings
    this.args = args
    this.rest = args.at(-1)?.rest ?? false
    this.secret = [...args, ...takes, ...gives, ...(rows ?? [])].some(({ secret }) => secret)
    this.replyTimeout = settings.replyTimeout
    this.maxAge = settings.maxAge
    this.patterns = args.map(({ pattern }) => (pattern === undefined ? undefined : new Pattern(pattern)))
  }

  /** The same command for a target with secrets, where what it gives may be masked. Targets share each form. */
  maskable(ofSettings: Reach): DeclaredCommand {
    const { name, gives, args, values, readOnly } = this.info
    if (!gives) return this
    // A caller's secret is masked in the reply to its own request only where others get that reply too.
    const isShared = readOnly || this.maxAge !== undefined
    const takesSecret = values
      ? values.some(({ secret, type }) => secret && type !== 'choice' && type !== 'boolean')
      : args.some(({ secret }) => secret)
    const readsBytes = this.script.bytewise && ofSettings === Reach.bytes
    const reach = (isShared && takesSecret) || readsBytes ? Reach.numbers : ofSettings
    this.byReach ??= []
    if (this.byReach[reach]) return this.byReach[reach]
    const command = new DeclaredCommand(name, this.key, this.settings, this.script)
    command.reach = reach
    command.info.gives = { values: asMaskable(gives.values, reach), rows: gives.rows && asMaskable(gives.rows, reach) }
    this.byReach[reach] = command
    return command
  }

  /** The arguments of a command without `send`, from values by their names. Throws `invalid_command`. */
  argsFrom(values: Values, args: readonly string[] | undefined): string[] {
    const given = gatherValues(
      this.args.map(({ name }) => ({ name, type: 'text' })),
      values,
      args,
    )
    const count = this.args.findLastIndex(({ name }) => entryOf(given, name) !== undefined) + 1
    return this.args.slice(0, count).map(({ name }) => {
      const value = entryOf(given, name)
      // JSON has already changed the digits of a larger number.
      const isExact = typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER
      if (value !== undefined && typeof value !== 'object' && isExact) return String(value)
      const fault = value === undefined ? 'is missing' : 'must be text, or a number below 2^53'
      throw invalid(`the argument "${name}" of ${this.info.name} ${fault}`)
    })
  }

  /** Errors name the argument and never repeat its value, which may be secret. */
  check(values: readonly string[]): void {
    const { args } = this
    const { name } = this.info
    if (values.length > args.length) {
      const most = args.length === 0 ? 'no arguments' : `at most ${args.length} argument${args.length > 1 ? 's' : ''}`
      throw invalid(`${name} takes ${most}`)
    }
    args.forEach((arg, index) => {
      const value = values[index]
      const pattern = this.patterns[index]
      const fault = (text: string): Error => invalid(`the argument "${arg.name}" of ${name} ${text}`)
      if (value === undefined) {
        if (!arg.optional) throw fault('is missing')
      } else if (arg.choices && !arg.choices.includes(value)) {
        throw fault(arg.secret ? 'is not one of its choices' : `must be one of ${arg.choices.join(', ')}`)
      } else if (pattern) {
        const matches = pattern.decide(value)
        if (matches === undefined) throw fault('takes its pattern too much work')
        if (!matches) throw fault(arg.secret ? 'does not match its pattern' : `must match ${arg.pattern}`)
      }
    })
  }
}
