// The compiled templates of one command: what each of its steps sends, and how its reply is read.
import type { FramingSpec } from '../framing/spec.js'
import type { ValueInfo } from '../messages.js'
import type { ReplyReader, Template } from '../template/index.js'
import { entryOf } from '../template/values/spec.js'
import type { Path, Scope } from './scope.js'
import type { CommandSettings, StepSettings } from './settings.js'

export interface ScriptStep {
  /** Undefined where the step only waits, or the command is built from its name and arguments. */
  readonly send: Template | undefined
  /** With `event`, this is that event's. */
  readonly receive: ReplyReader | undefined
  readonly event: string | undefined
  readonly rows: Template | undefined
  /** Undefined: the target's. A reply of the type `none` is no reply. */
  readonly request: FramingSpec | undefined
  readonly reply: FramingSpec | undefined
  readonly wait: number | undefined
  /**
   * Present where `send` holds what an earlier step reads, and so is written only when its turn comes. These are its
   * other slots, each alone, so that a caller's value is refused before the first step leaves.
   */
  readonly deferred: readonly Template[] | undefined
}

const NO_REPLY: FramingSpec = { type: 'none' }

const byName = (lists: (readonly ValueInfo[] | undefined)[]): ValueInfo[] => [
  ...new Map(lists.flatMap((list = []) => list.map((info) => [info.name, info]))).values(),
]

export class Script {
  readonly steps: ScriptStep[] = []
  /** What a caller gives, in the order of the slots. */
  readonly takes: ValueInfo[] = []
  readonly gives: ValueInfo[]
  /** Undefined without `rows`. */
  readonly rows: ValueInfo[] | undefined
  /** The command's own. */
  readonly errors: Template[]
  /** It has `encoding: binary`. */
  readonly bytewise: boolean
  /** One of its requests holds a secret that is `fixed`. */
  readonly hasFixedSecret: boolean
  private readonly sends: Template[] = []

  constructor(settings: CommandSettings, scope: Scope, events: ReadonlyMap<string, ReplyReader | undefined>) {
    const { steps, request, reply } = settings
    const before = scope.faults.length
    this.bytewise = settings.encoding === 'binary'
    for (const [index, step] of (steps ?? [settings as StepSettings]).entries()) {
      const isPause = steps && [step.send, step.receive, step.rows, step.reply].every((key) => key === undefined)
      const whole = { ...step, request: step.request ?? request, reply: isPause ? NO_REPLY : (step.reply ?? reply) }
      this.add(whole, steps ? ['steps', index] : [], scope, events, before)
    }
    const rows = this.steps.flatMap((step) => (step.rows ? [step.rows.values] : []))
    this.gives = byName(this.steps.map(({ receive }) => receive?.values))
    this.rows = rows.length > 0 ? byName(rows) : undefined
    const specs = this.sends.flatMap(({ names }) => names.map((name) => entryOf(scope.values, name)))
    this.hasFixedSecret = specs.some((spec) => spec?.secret && spec.fixed !== undefined)
    this.errors = scope.errors(settings.errors, scope.faults.length > before ? undefined : this.sends)
  }

  private add(
    step: StepSettings,
    path: Path,
    scope: Scope,
    events: ReadonlyMap<string, ReplyReader | undefined>,
    faultsBefore: number,
  ): void {
    const { request, reply, wait, receive: form } = step
    const send = step.send === undefined ? undefined : scope.send(step.send, [...path, 'send'])
    const deferred = send && this.take(send, scope, [...path, 'send'])
    // Behind a request that has a fault, nothing is known of what was sent.
    const after = scope.faults.length > faultsBefore ? undefined : this.sends
    const event = typeof form === 'object' && 'event' in form ? form.event : undefined
    let receive: ReplyReader | undefined
    if (typeof form === 'object' && 'event' in form) {
      receive = events.get(form.event)
      if (!events.has(form.event)) scope.fault([...path, 'receive', 'event'], 'is no name under events: add it there')
    } else if (form !== undefined) receive = scope.receive(form, [...path, 'receive'], after)
    const rows = step.rows === undefined ? undefined : scope.template(step.rows, [...path, 'rows'], after)
    const isUnchecked = send?.greatestId !== undefined && reply?.type !== 'none' && receive?.greatestId === undefined
    if (isUnchecked && scope.faults.length === faultsBefore) {
      scope.fault([...path, 'send'], 'has an {@id} that nothing reads back: put it in receive too')
    }
    this.steps.push({ send, receive, event, rows, request, reply, wait, deferred })
  }

  /** Adds what `send` needs of a caller to `takes`, and gives the step's `deferred`. */
  private take(send: Template, scope: Scope, path: Path): Template[] | undefined {
    const has = (values: readonly ValueInfo[] | undefined, name: string): boolean =>
      values?.some((info) => info.name === name) === true
    const isRead = (name: string): boolean =>
      !has(this.takes, name) && this.steps.some(({ receive }) => has(receive?.values, name))
    this.sends.push(send)
    for (const info of send.values) if (!isRead(info.name) && !has(this.takes, info.name)) this.takes.push(info)
    if (!send.values.some(({ name }) => isRead(name))) return undefined
    return send.plan.parts.flatMap((part) => {
      if (part.kind !== 'slot' || part.role !== 'value' || part.reach.by === 'count' || isRead(part.name)) return []
      return scope.send(part.slot.source, path) ?? []
    })
  }
}
