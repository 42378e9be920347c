import { foldName } from '../../protocol/command.js'
import type { CommandInfo, RecordedInfo, TargetInfo } from '../../protocol/messages.js'
import type { RoleSettings } from '../config/settings.js'
import type { Target } from '../targets/target.js'

/** Command names as written, and as a target that does not mind case compares them. */
interface Names {
  exact: Set<string>
  folded: Set<string>
}

/** What a role sees of a description, and what that depends on. */
interface View extends Pick<TargetInfo, 'commands' | 'events'> {
  allowed: Set<string>
  named: boolean
}

const namesOf = (names: string[]): Names => ({ exact: new Set(names), folded: new Set(names.map(foldName)) })

/** Whether a role can allow the command by its name. Where undeclared commands pass, those need `*`. */
function isNameable({ dialect }: Target, foldedName: string): boolean {
  const declared = dialect.commands?.get(foldedName)
  return declared ? declared.described || dialect.named : dialect.named && !dialect.passesUndeclared
}

/** What one role may do. */
export class Grants {
  static readonly everything = new Grants({ allow: { '*': ['*'] }, admin: true })
  static readonly nothing = new Grants({ allow: {}, admin: false })

  readonly admin: boolean
  /** May save and delete shared dashboards. */
  readonly dashboards: boolean
  private readonly unlimited: boolean
  private readonly anywhere: Names
  private readonly byTarget = new Map<string, Names>()
  /** By description. */
  private readonly views = new WeakMap<object, View[]>()

  constructor({ allow, admin, dashboards = false }: RoleSettings) {
    this.admin = admin
    this.dashboards = admin || dashboards
    this.anywhere = namesOf(allow['*'] ?? [])
    this.unlimited = this.anywhere.exact.has('*')
    const alike = new Map<string, Names>()
    for (const [target, commands] of Object.entries(allow)) {
      const listed = JSON.stringify(commands)
      const names = alike.get(listed) ?? namesOf([...this.anywhere.exact, ...commands])
      alike.set(listed, names)
      this.byTarget.set(target, names)
    }
  }

  /** Raw bytes, events, and commands that cannot be named. */
  all(target: Target): boolean {
    return this.on(target).has('*')
  }

  command(target: Target, foldedName: string): boolean {
    if (this.unlimited) return true
    const allowed = this.on(target)
    return allowed.has('*') || (allowed.has(foldedName) && isNameable(target, foldedName))
  }

  some(target: Target): boolean {
    const { commands } = target.dialect
    if (this.all(target)) return true
    for (const name of this.on(target)) if ((commands?.has(name) ?? true) && isNameable(target, name)) return true
    return false
  }

  /** The targets as this role sees them. Like targets share their lists of commands and events. */
  describe(targets: Iterable<Target>): TargetInfo[] {
    return [...targets]
      .filter((target) => this.some(target))
      .map((target) => {
        const { connection, encoding, separator, timeout, raw, preset } = target.settings
        const { commands, events } = this.viewOf(target)
        const all = this.all(target)
        const stray = this.admin ? target.stray : undefined
        const can = { subscribe: all && target.pushes, raw: all && raw, pause: this.admin }
        const undeclared = (all && target.dialect.passesUndeclared) || undefined
        return {
          name: target.name,
          preset,
          connection,
          encoding,
          separator,
          timeout,
          commands,
          undeclared,
          caseSensitive: target.settings.caseSensitive || undefined,
          events,
          recorded: this.recorded(target),
          simulated: target.settings.simulated,
          ...target.status,
          stray,
          can,
        }
      })
  }

  private viewOf(target: Target): View {
    const { description, commands: declared, named } = target.dialect
    const allowed = this.on(target)
    const made = this.views.get(description) ?? []
    const known = made.find((view) => view.allowed === allowed && view.named === named)
    if (known) return known
    const commands = declared && this.commandsOf(target)
    const events =
      this.all(target) && description.events.length > 0 ? description.events.map(({ info }) => info) : undefined
    const view = { allowed, named, commands, events }
    made.push(view)
    this.views.set(description, made)
    return view
  }

  private commandsOf(target: Target): CommandInfo[] {
    const allowed: CommandInfo[] = []
    target.dialect.commands?.forEach(({ info }, name) => {
      if (this.command(target, name)) allowed.push(info)
    })
    return allowed
  }

  private recorded(target: Target): RecordedInfo[] | undefined {
    const allowed = target.recordings
      .map(({ info }) => info)
      .filter((info) => ('event' in info ? this.all(target) : this.command(target, target.dialect.fold(info.command))))
    return allowed.length > 0 ? allowed : undefined
  }

  private on(target: Target): Set<string> {
    const names = this.byTarget.get(target.name) ?? this.anywhere
    return target.settings.caseSensitive ? names.exact : names.folded
  }
}
