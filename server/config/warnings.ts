// Settings that work, though hardly as they were meant to.
import { foldingOf } from '../../protocol/command.js'
import type { FramingSpec } from '../../protocol/framing/spec.js'
import { Pattern } from '../../protocol/pattern/index.js'
import { listenerAt } from './address.js'
import { isDescribed } from './description-checks.js'
import { Memo } from './memo.js'
import type { Path, Problem } from './problems.js'
import type { Settings, TargetSettings } from './settings.js'

export function warningsFor(settings: Settings, memo: Memo = new Memo()): Problem[] {
  return [
    ...sharedAddresses(settings),
    ...looseAccess(settings),
    ...unnameableCommands(settings),
    ...uncheckedRoles(settings),
    ...uncheckedText(settings, memo),
    ...costlyPatterns(settings, memo),
  ]
}

function* sharedAddresses({ targets }: Settings): Generator<Problem> {
  const owners = new Map<string, string>()
  for (const [name, target] of Object.entries(targets)) {
    const addresses = target.address.map(listenerAt)
    const owner = addresses.map((address) => owners.get(address)).find(Boolean)
    if (owner) {
      const message = `is also the address of "${owner}". maxConnections counts per target, so the listener may see their sum`
      yield { path: ['targets', name, 'address'], message }
    }
    for (const address of addresses) owners.set(address, owners.get(address) ?? name)
  }
}

function* looseAccess({ auth, roles }: Settings): Generator<Problem> {
  if (typeof auth !== 'object') {
    if (Object.keys(roles).length > 0) {
      yield {
        path: ['roles'],
        message: 'restrict nobody without keys or jwt under auth: every caller may do everything',
      }
    }
  } else if (auth.jwt?.jwks && !auth.jwt.audience) {
    yield { path: ['auth', 'jwt'], message: 'has no audience, so tokens made for other applications are accepted too' }
  }
}

function* unnameableCommands({ roles, targets }: Settings): Generator<Problem> {
  for (const [role, { allow }] of Object.entries(roles)) {
    for (const [name, commands] of Object.entries(allow)) {
      const target = targets[name]
      if (!target || commands.length === 0 || commands.includes('*')) continue
      if (target.encoding !== 'binary' && (target.separator !== undefined || target.commands)) continue
      const fold = foldingOf(target)
      const listed = new Set(commands.map(fold))
      const declared = Object.entries(target.commands ?? {})
      if (declared.some(([known, command]) => isDescribed(command) && listed.has(fold(known)))) continue
      const message = "allows nothing: a target that is binary or has no separator has no named commands, and needs '*'"
      yield { path: ['roles', role, 'allow', name], message }
    }
  }
}

/** A role that lists commands means to forbid the rest, which the gateway can hold only if it knows the syntax. */
function* uncheckedRoles({ roles, targets }: Settings): Generator<Problem> {
  for (const [role, { allow }] of Object.entries(roles)) {
    for (const [where, commands] of Object.entries(allow)) {
      if (commands.length === 0 || commands.includes('*') || allow['*']?.includes('*')) continue
      const unchecked = (where === '*' ? Object.keys(targets) : [where]).find((name) => {
        const target = targets[name]
        return (
          target?.separator !== undefined && target.encoding !== 'binary' && !target.commands && !target.caseSensitive
        )
      })
      if (unchecked === undefined) continue
      const message = `lists commands of "${unchecked}", which declares none: they pass in any letter case and with any arguments. Declare them under commands, or set \`caseSensitive: true\``
      yield { path: ['roles', role, 'allow', where], message }
    }
  }
}

function* uncheckedText({ targets }: Settings, memo: Memo): Generator<Problem> {
  for (const [name, { commands, undeclared, pipeline, request, reply, connection }] of Object.entries(targets)) {
    const hasIds = [request, reply].every((spec) => spec.type === 'modbus' || JSON.stringify(spec).includes('{@id:'))
    if (pipeline > 1 && connection === 'pooled' && (!commands || undeclared === 'allow') && !hasIds) {
      const message =
        "lets any command pass: one that gets no reply, or two, gives callers each other's replies. Declare the safe ones under commands"
      yield { path: ['targets', name, 'pipeline'], message }
    }
    const message = 'takes any text, and the listener may find a second command in it. Give it a pattern or choices'
    for (const path of memo.once(['free arguments', commands], () => [...freeArguments(commands)]))
      yield { path: ['targets', name, ...path], message }
  }
}

function* freeArguments(commands: TargetSettings['commands']): Generator<Path> {
  for (const [command, { args }] of Object.entries(commands ?? {})) {
    for (const [index, { pattern, choices }] of args.entries())
      if (pattern === undefined && !choices) yield ['commands', command, 'args', index]
  }
}

function* costlyPatterns({ targets }: Settings, memo: Memo): Generator<Problem> {
  const message =
    'may refuse some texts as too much work, for its counts can match in too many ways. Write * or + for a count'
  // Thousands of targets may share their commands, which need no second look unless one of them is costly.
  const sound = new Set<TargetSettings['commands']>()
  for (const [name, target] of Object.entries(targets)) {
    const commands = sound.has(target.commands) ? undefined : target.commands
    sound.add(commands)
    for (const [path, source] of patternsOf({ ...target, commands })) {
      if (source === undefined) continue
      // Many targets may share a pattern, and a costly one takes a tenth of a second to judge.
      if (memo.once(['decides all', source], () => Pattern.decidesAll(source))) continue
      sound.delete(commands)
      yield { path: ['targets', name, ...path], message }
    }
  }
}

function* patternsOf(target: TargetSettings): Generator<[Path, string | undefined]> {
  if (typeof target.events === 'string') yield [['events'], target.events]
  yield [['silent'], target.silent]
  yield* framingPatterns(['request'], target.request)
  yield* framingPatterns(['reply'], target.reply)
  for (const [index, { expect }] of target.login.entries()) yield [['login', index, 'expect'], expect]
  for (const [name, { reply, args }] of Object.entries(target.commands ?? {})) {
    yield* framingPatterns(['commands', name, 'reply'], reply)
    for (const [index, { pattern }] of args.entries()) yield [['commands', name, 'args', index, 'pattern'], pattern]
  }
}

function* framingPatterns(path: Path, spec: FramingSpec | undefined): Generator<[Path, string | undefined]> {
  if (spec?.type === 'lines') {
    yield [[...path, 'until'], spec.until]
    yield [[...path, 'dottedAfter'], spec.dottedAfter]
  } else if (spec?.type === 'prompt') {
    yield [[...path, 'prompt'], spec.prompt]
    yield [[...path, 'more', 'prompt'], spec.more?.prompt]
  }
}
