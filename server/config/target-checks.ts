// Keys of a target that are each valid, and cannot work together.
import type { Charset } from '../../protocol/charset.js'
import { foldingOf, joinCommand } from '../../protocol/command.js'
import { FramingFault } from '../../protocol/framing/framing.js'
import { createFraming } from '../../protocol/framing/index.js'
import type { FramingSpec } from '../../protocol/framing/spec.js'
import { Pattern } from '../../protocol/pattern/index.js'
import { charsetFor } from '../encoding.js'
import { checkConversation } from './conversation-checks.js'
import {
  type CommandContext,
  checkCommandKeys,
  checkLoginTemplates,
  checkTemplates,
  isDescribed,
  stepsIn,
} from './description-checks.js'
import { identityOf } from './memo.js'
import type { Path, Report } from './problems.js'
import type { CommandSettings, TargetSettings } from './settings.js'

const NAME = /^[A-Za-z0-9_][\w.-]{0,99}$/
/** Back-to-back frames of these types cannot be told apart. */
const UNBOUNDED = ['close', 'idle', 'prompt', 'none']

/** The keys in which like devices differ. `checkDescription` must not read them. */
export const DEVICE_KEYS = ['address', 'preset', 'tls', 'localAddress', 'login'] as const

/** For each command without a fault: its name and its context, when it was last checked. */
const soundCommands = new WeakMap<CommandSettings, string>()

/** Runs for every target. Paths start inside the target. */
export function checkTarget(name: string, target: TargetSettings, report: Report): void {
  if (!NAME.test(name))
    report([], 'a name is part of a URL: use up to 100 letters, digits and _ . -, with no . or - first')
  checkConnection(target, report)
  checkConversation(target, report)
}

/** Runs once for all targets that differ in `DEVICE_KEYS` alone. */
export function checkDescription(target: TargetSettings, report: Report): void {
  const charset = charsetFor(target.encoding)
  if (target.separator !== undefined && !charset.encode(target.separator)) {
    report(['separator'], "cannot be written in the target's encoding", target.separator)
  }
  checkFraming(target.reply, charset, ['reply'], report)
  checkTemplates(target, charset, report)
  if (!checkFraming(target.request, charset, ['request'], report)) return
  const seen = new Map<string, string>()
  const fold = foldingOf(target)
  const { encoding, request, reply, separator, pipeline, connection, events, halfClose } = target
  const context: CommandContext = { encoding, request, reply, separator, pipeline, connection, events, halfClose }
  const contextId = identityOf(...Object.values(context))
  for (const [command, settings] of Object.entries(target.commands ?? {})) {
    const inCommand: Report = (path, ...fault) => {
      soundCommands.delete(settings)
      report(['commands', command, ...path], ...fault)
    }
    const twin = seen.get(fold(command))
    if (twin !== undefined)
      inCommand(
        [],
        `is the same command as ${JSON.stringify(twin)}: letter case does not count without \`caseSensitive: true\``,
      )
    seen.set(fold(command), command)
    const checked = `${contextId} ${command}`
    if (soundCommands.get(settings) === checked) continue
    soundCommands.set(settings, checked)
    checkCommand(command, settings, context, inCommand)
    checkCommandKeys(settings, context, inCommand)
    if (!isDescribed(settings)) checkArguments(settings, context, inCommand)
  }
}

function checkConnection(target: TargetSettings, report: Report): void {
  const { connection, request, reply } = target
  if (target.address.length === 0) report(['address'], 'must list at least one address')
  if (target.proxyProtocol && (connection === 'pooled' || connection === 'feed')) {
    report(
      ['proxyProtocol'],
      `names one client, but a ${connection} connection is shared: use per-command or per-client`,
    )
  }
  if (target.halfClose && connection !== 'per-command') {
    const path = request.type === 'close' ? ['request'] : ['halfClose']
    report(path, 'ends a connection after one request, so it needs `connection: per-command`')
  }
  if (request.type === 'close' && !target.halfClose)
    report(['halfClose'], 'must be true: nothing else ends the request')
  if (target.localAddress && target.address.every((address) => 'path' in address)) {
    report(['localAddress'], 'has no meaning for a Unix socket')
  }
  if (
    reply.type === 'close' &&
    (target.greeting || target.login.some((step) => !step.reply && (step.expect ?? step.receive)))
  ) {
    report([target.greeting ? 'greeting' : 'login'], 'waits for a frame, but with `reply: close` none can follow it')
  }
  if (target.pipeline === 1) return
  if (connection === 'per-command' || connection === 'feed') {
    report(['pipeline'], `needs \`connection: pooled\` or per-client, not ${connection}`)
  } else if (UNBOUNDED.includes(request.type) || UNBOUNDED.includes(reply.type)) {
    report(['pipeline'], 'needs frames that mark their own end; close, idle, prompt and none do not')
  }
}

function checkFraming(spec: FramingSpec, charset: Charset, path: Path, report: Report): boolean {
  try {
    const framing = createFraming(spec, charset)
    // A request is only written, so nothing need tell where it ends.
    if (path.at(-1) !== 'request') framing.decoder()
    return true
  } catch (error) {
    if (error instanceof FramingFault) report([...path, ...error.path], error.reason)
    else report(path, "has a delimiter that cannot be written in the target's encoding")
    return false
  }
}

/** Why the text cannot be sent as one request. */
function faultOf(text: string, request: FramingSpec, charset: Charset): string | undefined {
  const bytes = charset.encode(text)
  if (!bytes) return "cannot be written in the target's encoding"
  try {
    createFraming(request, charset).encode(bytes)
    return undefined
  } catch {
    const isDelimited = request.type === 'line' || request.type === 'delimiter'
    return isDelimited ? 'holds a terminator, which the framing adds by itself' : 'does not fit the request framing'
  }
}

/** Of `DEVICE_KEYS`, it reads `login` alone. */
export function checkLogin(target: TargetSettings, report: Report): void {
  const { login, request } = target
  const charset = charsetFor(target.encoding)
  // A fault of the framing is the description's to tell.
  if (!checkFraming(request, charset, [], () => {})) return
  const firstReceive = login.findIndex(({ receive }) => receive !== undefined)
  checkLoginTemplates(target, charset, report)
  login.forEach(({ send, expect, receive, reply }, index) => {
    const isRead = expect !== undefined || receive !== undefined
    if (reply) checkFraming(reply, charset, ['login', index, 'reply'], report)
    if (reply?.type === 'close' || (reply?.type === 'none' && isRead)) {
      report(['login', index, 'reply'], 'leaves no frame to read on a connection that goes on: choose another framing')
    }
    if (send === undefined && !isRead && !reply) report(['login', index], 'needs send, expect or both')
    if (send === undefined || (firstReceive >= 0 && index > firstReceive)) return
    const fault = send.endsWith('\\r\\n')
      ? 'ends in backslashes, not in a line break; the framing adds the terminator by itself'
      : faultOf(send, request, charset)
    if (fault) report(['login', index, 'send'], fault)
  })
}

function checkCommand(name: string, command: CommandSettings, target: CommandContext, report: Report): void {
  const charset = charsetFor(target.encoding)
  if (name === '' || name === '*' || name !== name.trim()) report([], 'is no name for a command')
  if (!isDescribed(command)) checkSentName(name, command.request ?? target.request, target, report)
  const holders = command.steps ? [[[], command] as const, ...stepsIn(command)] : stepsIn(command)
  for (const [path, framings] of holders) {
    for (const key of ['request', 'reply'] as const) {
      const spec = framings[key]
      if (!spec) continue
      checkFraming(spec, charset, [...path, key], report)
      if (target.pipeline > 1 && (key === 'request' || spec.type !== 'none') && UNBOUNDED.includes(spec.type)) {
        report([...path, key], 'does not mark its own end, so it cannot go with pipeline')
      }
    }
  }
}

/** Without `send`, the name is the start of the request. */
function checkSentName(name: string, request: FramingSpec, target: CommandContext, report: Report): void {
  try {
    joinCommand(name, [], target.separator)
  } catch {
    report([], 'holds the separator: name the first word, and make the rest an argument with choices')
  }
  const isSized = request.type !== 'line' && request.type !== 'delimiter'
  const fault = faultOf(name, isSized ? { type: 'none' } : request, charsetFor(target.encoding))
  if (fault) report([], fault)
}

function checkArguments({ args }: CommandSettings, { separator }: CommandContext, report: Report): void {
  if (args.length > 0 && separator === undefined) report(['args'], 'need a separator on the target to join them')
  args.forEach(({ name, optional, rest, pattern, choices = [] }, index) => {
    const path = ['args', index]
    if (args.findIndex((other) => other.name === name) < index) report([...path, 'name'], 'is used twice', name)
    if (rest && index < args.length - 1) report([...path, 'rest'], 'is for the last argument alone')
    if (!optional && args[index - 1]?.optional) report(path, 'follows an optional argument, so it must be optional too')
    const compiled = pattern && choices.length > 0 ? new Pattern(pattern) : undefined
    choices.forEach((choice, place) => {
      if (compiled?.decide(choice) === false)
        report([...path, 'choices', place], "does not match the argument's pattern")
    })
  })
}
