// Compiles the templates of a description against its values, and keeps each fault with the place where it is written.
import type { Charset } from '../charset.js'
import {
  compileReceive,
  type Receive,
  type ReplyReader,
  Template,
  TemplateError,
  type TemplateFault,
  type ValueSpecs,
} from '../template/index.js'
import { entryOf } from '../template/values/spec.js'
import { secretDefaults, spelledDefaults } from './secrets.js'
import type { DialectSettings } from './settings.js'

/** Keys and indexes, from the target down. */
export type Path = readonly (string | number)[]

export interface DescriptionFault {
  path: Path
  /** Says what is wrong, and the cure. */
  message: string
  /** Which character of the template at `path` is meant. */
  offset?: number
}

export type ScopeSettings = Pick<DialectSettings, 'values' | 'hidden' | 'caseSensitive'>

/** A target's values, or a command's over those. What has a fault compiles to undefined. */
export class Scope {
  readonly faults: DescriptionFault[]
  /** The names that its templates use, and those of the scopes within it. */
  readonly used = new Set<string>()
  readonly values: ValueSpecs
  /** The defaults of secret values, as the settings and its own templates spell them. */
  readonly secrets = new Set<string>()
  private readonly settings: ScopeSettings
  private readonly charset: Charset
  private readonly outer: Scope | undefined
  private readonly path: Path

  constructor(settings: ScopeSettings, charset: Charset, outer?: Scope, path: Path = []) {
    const own = Object.entries(settings.values ?? {})
    const merged = own.map(([name, spec]) => [name, { ...entryOf(outer?.values, name), ...spec }])
    this.values = outer && own.length === 0 ? outer.values : { ...outer?.values, ...Object.fromEntries(merged) }
    this.faults = outer?.faults ?? []
    if (own.length > 0) for (const secret of secretDefaults(this.values)) this.secrets.add(secret)
    this.settings = settings
    this.charset = charset
    this.outer = outer
    this.path = path
  }

  /** The scope of the command at `path`. Paths given to it start there. */
  within(path: Path, values: ValueSpecs | undefined, charset = this.charset): Scope {
    const { hidden, caseSensitive } = this.settings
    return new Scope({ values, hidden, caseSensitive }, charset, this, path)
  }

  fault(path: Path, message: string, offset?: number): void {
    this.faults.push({ path: [...this.path, ...path], message, offset })
  }

  send(source: string, path: Path): Template | undefined {
    const anyCase = this.charset.name !== 'binary' && !this.settings.caseSensitive
    return this.compile(path, () => new Template(source, { ...this.options, use: 'send', anyCase }))
  }

  /** One template for what the listener says. `after` are the requests that it answers, where those are known. */
  template(source: string, path: Path, after?: Template[]): Template | undefined {
    return this.compile(path, () => new Template(source, { ...this.options, use: 'receive', after }))
  }

  receive(form: Receive, path: Path, after?: Template[]): ReplyReader | undefined {
    return this.compile(path, () => compileReceive(form, { ...this.options, after }))
  }

  errors(sources: readonly string[] = [], after?: Template[]): Template[] {
    return sources.flatMap((source, index) => this.template(source, ['errors', index], after) ?? [])
  }

  /** For a request that no caller makes: each of its values must have been read before, or have a default. */
  checkKnown(send: Template, read: readonly ReplyReader[], path: Path): void {
    for (const { name, optional } of send.values) {
      if (optional || read.some(({ values }) => values.some((value) => value.name === name))) continue
      this.fault(path, `nothing gives ${name}: read it with receive first, or give it a default under values`)
    }
  }

  /** The paths of its own values that no template uses. */
  unused(): Path[] {
    const names = Object.keys(this.settings.values ?? {}).filter((name) => !this.used.has(name))
    return names.map((name) => [...this.path, 'values', name])
  }

  private get options(): { values: ValueSpecs; charset: Charset | undefined; hidden: readonly string[] | undefined } {
    const { values, charset, settings } = this
    return { values, charset: charset.name === 'binary' ? undefined : charset, hidden: settings.hidden }
  }

  private compile<Compiled extends ReplyReader>(path: Path, make: () => Compiled): Compiled | undefined {
    try {
      const compiled = make()
      for (const name of compiled.names) for (const scope of [this, this.outer]) scope?.used.add(name)
      if (compiled instanceof Template) for (const secret of spelledDefaults(compiled)) this.secrets.add(secret)
      return compiled
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error
      for (const fault of error.faults) this.place(fault, path)
      return undefined
    }
  }

  private place(fault: TemplateFault, path: Path): void {
    const { value, key, index, offset } = fault
    const message = `${fault.message}; ${fault.cure}`
    if (value === undefined || key === undefined) {
      return void this.fault(index === undefined ? path : [...path, index], message, offset)
    }
    const writer = key in (entryOf(this.settings.values, value) ?? {}) ? this : (this.outer ?? this)
    const where = [...writer.path, 'values', value, key]
    // Every template that uses the value finds the same fault.
    const isTold = this.faults.some((told) => told.message === message && told.path.join() === where.join())
    if (!isTold) this.faults.push({ path: where, message })
  }
}
