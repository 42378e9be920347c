import { targetLines } from '../../../protocol/settings-text.js'
import { type DraftOutcome, nameForRequest, type SetupState, type TargetDraft } from '../../../protocol/setup.js'
import type { StrayInfo, TargetInfo } from '../../client/index.js'
import { setupKey } from '../state/credential.js'
import { commandOf, Draft } from '../state/draft.js'
import { notices, session, traffic, transcript } from '../state/index.js'
import { outgoingOf, recognised } from '../state/outgoing.js'
import { Slot } from '../state/storage.js'
import { Store } from '../state/store.js'
import type { Entry } from '../state/transcript.js'
import { askToSend } from '../views/question.js'
import { setupLink } from './setup-link.js'
import { type CommandSketch, draftOf, emptySketch, fits, isRequestOf, type Sketch } from './sketch.js'

const PAUSE = 150
const PROGRESS = 400
const MOST_SEEN = 20
const SILENCE = 200

export const saidIn = ({ reply, error }: Entry): string | undefined => reply?.text ?? error?.text

/** The guide for one target. Without a setup, nothing is run or saved, and it ends in YAML to copy. */
export class Guide extends Store {
  sketch: Sketch = emptySketch()
  setup?: SetupState
  outcome: DraftOutcome = { yaml: '', saved: false }
  /** Why the last request to the setup failed. */
  fault = ''
  /** Calls whose replies the framing cut short. */
  readonly cut = new WeakSet<Entry>()
  readonly #slot = new Slot('sketch', 'tab')
  #timer?: ReturnType<typeof setTimeout>
  #version = 0
  /** The calls that have been looked at. */
  readonly #taken = new WeakSet<Entry>()

  constructor(readonly name: string) {
    super()
    const stored = JSON.parse(this.#slot.read() ?? '{}')
    if (setupLink.isPresent() && stored.key === setupKey.read()) this.sketch = stored.sketch
    if (setupLink.isPresent()) void this.#work(() => this.#follow())
    else this.change(() => {})
  }

  get target(): TargetInfo | undefined {
    return session.targetNamed(this.name)
  }

  get draft(): TargetDraft {
    const { setup, target, sketch } = this
    // To declare a first command would otherwise forbid all the others.
    const isOpen = setup ? !setup.isClosed : !target?.commands || target.undeclared === true
    const keys = { undeclared: isOpen ? ('allow' as const) : undefined, ...sketch.keys }
    return draftOf({ ...sketch, keys }, setup?.isNew ?? !target?.commands)
  }

  /** Whether it is known how the listener frames its messages. */
  get isFramed(): boolean {
    const { setup, sketch } = this
    if (!setupLink.isPresent()) return true
    return (
      setup !== undefined &&
      (!setup.isNew || sketch.keys.preset !== undefined || (setup.probe?.running === false && !setup.probe.failure))
    )
  }

  get entries(): Entry[] {
    return transcript.all.filter(({ target, secret, kind }) => target === this.name && !secret && kind !== 'gap')
  }

  /** The sketched command that a call is. */
  commandFor({ params, command }: Entry): CommandSketch | undefined {
    const { commands } = this.sketch
    const text = params?.text
    return (
      commands.find((one) => text !== undefined && isRequestOf(one, text)) ??
      commands.find(({ name }) => name === command)
    )
  }

  change(edit: (sketch: Sketch) => void): void {
    edit(this.sketch)
    this.#version++
    if (setupLink.isPresent()) {
      this.#slot.write(JSON.stringify({ key: setupKey.read(), sketch: this.sketch }))
      this.outcome = { ...this.outcome, saved: false }
      clearTimeout(this.#timer)
      this.#timer = setTimeout(() => this.#work(() => this.#tell(false)), PAUSE)
    } else this.outcome = { yaml: `${targetLines(this.name, { ...this.draft }).join('\n')}\n`, saved: false }
    this.changedNow()
  }

  probe(sends: string[]): Promise<void> {
    return this.#work(async () => {
      this.sketch = emptySketch()
      // A report of progress can arrive after the probe's result, and must not replace it.
      let hasEnded = false
      const progress = setInterval(
        () =>
          setupLink.state().then(
            (state) => !hasEnded && state.probe?.running && this.#show(state),
            () => {},
          ),
        PROGRESS,
      )
      const running = { running: true, evidence: [], findings: [], exchanges: [], commands: {} }
      const before = this.setup as SetupState
      this.#show({ ...before, probe: running })
      const state = await setupLink
        .probe(sends)
        .finally(() => {
          hasEnded = true
          clearInterval(progress)
        })
        .catch((error) => {
          this.#show(before)
          throw error
        })
      this.#show(state)
      for (const { send, command = '', reply } of state.probe?.exchanges ?? []) {
        const { readOnly = false, reply: framing, send: template } = state.probe?.commands[command] ?? {}
        const asked =
          'text' in send && 'text' in reply ? { request: { text: send.text, marks: [] } } : { send: template }
        this.sketch.commands.push({ name: command, ...asked, readOnly, reply: framing, seen: [] })
        if (!('text' in send && 'text' in reply)) continue
        const params = { target: this.name, text: send.text }
        transcript.add({ kind: 'call', target: this.name, request: send.text, params, reply, ms: 0 })
      }
      this.absorb()
      this.change(() => {})
      await this.#tell(true)
    })
  }

  /** Sends one request, under the settings as they are drafted. */
  try(line: string): Promise<void> {
    return this.#work(async () => {
      if (this.setup) await this.#tell(true)
      const { target } = this
      if (!target || !session.client) return
      const draft = new Draft({ ...target, commands: undefined }, line)
      const outgoing = await recognised(outgoingOf(draft), new Draft(target), session.client)
      if (!outgoing.command?.confirm || (await askToSend(outgoing.command, outgoing.kept))) traffic.send(outgoing)
    })
  }

  save(): Promise<void> {
    return this.#work(async () => {
      clearTimeout(this.#timer)
      const version = ++this.#version
      const outcome = await setupLink.save(this.draft)
      this.outcome = { ...outcome, saved: outcome.saved && version === this.#version }
      await session.refresh()
    })
  }

  /** Makes a command of each new request that has been answered, and keeps each reply as a sample. */
  absorb(): void {
    const fresh = this.entries.filter((entry) => entry.kind === 'call' && entry.reply && !this.#taken.has(entry))
    if (fresh.length === 0) return
    this.change((sketch) => {
      for (const entry of fresh) {
        this.#taken.add(entry)
        const text = entry.reply?.text
        const isError = text !== undefined && this.draft.errors?.some((error) => fits(error, text))
        const command = isError ? undefined : (this.commandFor(entry) ?? this.#add(sketch, entry))
        if (!command || !text) continue
        command.sample ??= { text, marks: [] }
        command.seen = [...new Set([...command.seen, text])].slice(-MOST_SEEN)
      }
    })
  }

  /** A request that got no answer is one that never does. */
  declareSilent(entry: Entry): void {
    this.change((sketch) => {
      const command = this.commandFor(entry) ?? this.#add(sketch, entry)
      if (command) Object.assign(command, { reply: { type: 'none' }, sample: undefined })
    })
  }

  /** Takes a text away from the commands that it was taken to answer. */
  reclassify(text: string, as: 'error' | 'event'): void {
    this.change((sketch) => {
      for (const command of sketch.commands.filter(({ seen }) => seen.includes(text))) {
        command.seen = command.seen.filter((other) => other !== text)
        if (command.sample?.text === text)
          command.sample = command.seen[0] ? { text: command.seen[0], marks: [] } : undefined
        if (!command.sample && as === 'error') sketch.commands.splice(sketch.commands.indexOf(command), 1)
      }
      const name = nameForRequest(
        /[a-z]+/i.exec(text)?.[0].toLowerCase() ?? 'event',
        sketch.events.map((event) => event.name),
      )
      if (as === 'error') sketch.errors.push(text)
      else sketch.events.push({ name, sample: { text, marks: [] } })
    })
  }

  /** What would cure a stray, in words and as a change. */
  cureFor(stray: StrayInfo): [label: string, act: () => void] | undefined {
    const { kind, behind, text } = stray
    const entry = this.entries.findLast(
      (one) => one.kind === 'call' && (one.request ?? '').toLowerCase().includes(behind?.toLowerCase() ?? ''),
    )
    const command = this.sketch.commands.find(({ name }) => name === behind) ?? (entry && this.commandFor(entry))
    const cured = (edit: (sketch: Sketch) => void, next: string) => () => {
      this.change(edit)
      notices.readStray(this.name, stray)
      notices.show(this.setup ? next : 'The YAML has the cure')
    }
    if (kind === 'pushed' && text)
      return ['Make it an event', cured(() => this.reclassify(text.trimEnd(), 'event'), 'It is an event now')]
    if (kind !== 'surplus') return undefined
    if (behind === undefined)
      return [
        'Pass over the greeting',
        cured(({ keys }) => Object.assign(keys, { settle: SILENCE }), 'New connections now wait for silence'),
      ]
    if (!command) return undefined
    const whole = () => {
      for (const one of this.entries) if (this.commandFor(one) === command) this.cut.add(one)
      Object.assign(command, { reply: { type: 'idle', gap: SILENCE }, sample: undefined, seen: [] })
    }
    return [
      'Take all its lines',
      cured(whole, `Send ${command.request?.text ?? command.name} again to see its whole reply`),
    ]
  }

  #add({ commands }: Sketch, { params, command: declared }: Entry): CommandSketch | undefined {
    const known = commandOf(this.target, declared)
    const text = params?.text
    // What the settings describe already is left as it is.
    if (known?.gives || (!known && !text)) return undefined
    const taken = [...commands, ...(this.target?.commands ?? [])].map(({ name }) => name)
    const own = known
      ? { name: known.name }
      : { name: nameForRequest(text as string, taken), request: { text: text as string, marks: [] } }
    commands.push({ ...own, readOnly: known?.readOnly ?? false, seen: [] })
    return commands.at(-1)
  }

  #show(setup: SetupState): void {
    this.setup = setup
    this.changedNow()
  }

  async #follow(): Promise<void> {
    this.#show(await setupLink.state())
    await this.#tell(false)
  }

  async #tell(runs: boolean): Promise<void> {
    const version = this.#version
    const outcome = await setupLink.draft(this.draft, runs && this.isFramed)
    if (version === this.#version) this.outcome = outcome
    if (runs) await session.refresh()
  }

  async #work(work: () => Promise<void>): Promise<void> {
    this.fault = await work().then(
      () => '',
      (error: Error) => error.message,
    )
    this.changedNow()
  }
}
