// Faults in what describes a listener: in its templates, and in keys that contradict each other.
import type { Charset } from '../../protocol/charset.js'
import { Description } from '../../protocol/dialect/description.js'
import { compileLogin } from '../../protocol/dialect/login.js'
import type { StepSettings } from '../../protocol/dialect/settings.js'
import { charsetFor } from '../encoding.js'
import type { Path, Report } from './problems.js'
import type { CommandSettings, TargetSettings } from './settings.js'

type ContextKey = 'encoding' | 'request' | 'reply' | 'separator' | 'pipeline' | 'connection' | 'events' | 'halfClose'
/** All that the checks of one command may read of its target. */
export type CommandContext = { [Key in ContextKey]: TargetSettings[Key] }

export const isDescribed = ({ send, steps }: CommandSettings): boolean => send !== undefined || steps !== undefined

/** Each step of a command, with its path from there. */
export function stepsIn(command: CommandSettings): [Path, StepSettings][] {
  return command.steps?.map((step, index) => [['steps', index], step]) ?? [[[], command]]
}

export function checkTemplates(target: TargetSettings, charset: Charset, report: Report): void {
  const { faults, commands } = Description.of(target, charset)
  for (const { path, message, offset } of faults) report(path, message, undefined, offset)
  if (!target.raw || !commands) return
  if (target.undeclared !== 'allow') {
    report(['raw'], 'cannot go with commands: the byte tunnel would let any command pass. Set `raw: false`')
  } else if ([...commands.values()].some(({ info }) => info.args.length > 0)) {
    report(['raw'], 'cannot go with commands that take values: the byte tunnel would check none. Set `raw: false`')
  }
}

export function checkLoginTemplates(target: TargetSettings, charset: Charset, report: Report): void {
  for (const { path, message, offset } of compileLogin(target, charset).scope.faults)
    report(path, message, undefined, offset)
}

/** None while a template has a fault, for it may be the one that uses them. */
export function unusedValues(target: TargetSettings): Path[] {
  const charset = charsetFor(target.encoding)
  const { faults, unused } = Description.of(target, charset)
  if (faults.length > 0 || unused.length === 0) return []
  const { scope } = compileLogin(target, charset)
  if (scope.faults.length > 0) return []
  return unused.filter(([key, name]) => key !== 'values' || !scope.used.has(String(name)))
}

/** Paths start inside the command. */
export function checkCommandKeys(command: CommandSettings, target: CommandContext, report: Report): void {
  const { steps, args, readOnly, maxAge } = command
  for (const key of steps ? (['send', 'receive', 'rows'] as const) : []) {
    if (command[key] !== undefined) report([key], 'does not go with steps: move it into one of them')
  }
  if (args.length > 0 && isDescribed(command)) {
    report(['args'], 'do not go with send: its slots are the arguments. Describe them under values')
  }
  if (command.encoding && !isDescribed(command)) {
    report(['encoding'], 'needs send or steps: a name and its args are written in the encoding of the target')
  }
  if (maxAge !== undefined && !readOnly) {
    report(['maxAge'], 'needs `readOnly: true`: a command that changes something must be sent every time')
  }
  for (const [index, [path, step]] of stepsIn(command).entries()) {
    const reply = step.reply ?? command.reply
    const reader = step.receive !== undefined ? 'receive' : step.rows !== undefined ? 'rows' : undefined
    const exchanges = step.send !== undefined || reader !== undefined || step.reply !== undefined
    if (reader && reply?.type === 'none') report([...path, reader], 'has nothing to read with `reply: none`: drop one')
    if (reader === 'rows' && target.connection === 'feed' && target.events === undefined) {
      report([...path, 'rows'], "cannot tell its reply from the feed's other frames: add receive, or events")
    }
    if (steps && !exchanges && step.wait === undefined) report(path, 'does nothing: give it send, receive or wait')
    const isFinal = (reply ?? target.reply).type === 'close' || (step.request ?? command.request)?.type === 'close'
    if (steps && exchanges && isFinal && index < steps.length - 1) {
      report(path, 'ends with a close, so no step can follow it: give it another framing')
    }
    if (step.request?.type === 'close' && !target.halfClose) {
      report([...path, 'request'], 'needs `halfClose: true`: nothing else ends the request')
    }
  }
}
