import { readFileSync, statSync } from 'node:fs'
import { bounds } from './bounds.js'
import { type Environment, expand, expandTemplate, type FilledTemplate, variablesOf } from './environment.js'
import { type Path, type Problem, SettingsError } from './problems.js'
import { causeOf, decodeText, encodingOf, lineAt } from './text.js'
import { Refusal } from './values.js'

export interface Position {
  line: number
  column?: number
}

/** What a format makes of a file. */
export interface Reading {
  input: unknown
  /** Where the value stands, or its character at `offset`, or else the nearest thing around it that the file has. */
  positionOf(at: { path: Path; offset?: number }): Position
  /** What variables gave to the value. */
  variablesAt?(path: Path): string[]
  /** Whether the value names a byte above 7F, as `"\xff"` does. */
  namesByte?(path: Path): boolean
}

const FAULTS: [RegExp, string][] = [
  [/^\s*$/, 'the file is empty'],
  [/\ufffd/, 'a character is damaged: retype it, and save the file as UTF-8'],
  [/^```/m, 'this is a Markdown fence: remove it, and the one at the end'],
]
/** What another code page, or UTF-8 with one bad byte, looks like when it is read as Windows-1252. */
const GARBLED = /[^\0-\x7f]{3}|[ÂÃ¨][^\0-\x7f]/

/** A file of settings: its text, and what has been found wrong with it. */
export class Source {
  readonly file: string
  readonly text: string
  readonly warnings: string[] = []
  /** Each template that holds a variable's text, and how it may be shown. */
  readonly masks = new Map<string, string>()
  /** For the same templates: what the variables held. */
  readonly variables = new Map<string, string[]>()
  /** For each text or template with variables: what they held, by their names. */
  readonly named = new Map<string, Record<string, string>>()
  readonly environment: Environment
  private readonly isGuessed: boolean
  private readonly problems: Problem[] = []
  private readonly taken = new Set<string>()

  constructor(file: string, environment: Environment, maxBytes: number = bounds.settingsBytes, unsaved?: Buffer) {
    this.file = file
    this.environment = environment
    const bytes = unsaved ?? read(file, maxBytes)
    this.text = decodeText(bytes)
    this.isGuessed = encodingOf(bytes) === 'windows-1252'
    if (this.isGuessed) this.warn(this.lineOf(/[^\0-\x7f]/), 'the file is not UTF-8, and was read as Windows-1252')
    for (const [fault, message] of FAULTS) if (fault.test(this.text)) this.refuse(this.lineOf(fault), message)
    this.stopIfRefused()
  }

  /** A part of this file's text, as a source of its own. */
  withText(text: string): Source {
    return new Source(this.file, this.environment, undefined, Buffer.from(text))
  }

  /** Takes note of the variables that such a part has used. */
  include(part: Source): void {
    for (const [template, masked] of part.masks) this.masks.set(template, masked)
    for (const [template, held] of part.variables) this.variables.set(template, held)
    for (const [text, variables] of part.named) this.named.set(text, variables)
    for (const held of part.taken) this.taken.add(held)
  }

  place(line: number, column?: number): string {
    return `${this.file}:${line}${column ? `:${column}` : ''}`
  }

  warn(line: number, message: string): void {
    this.warnings.push(`${this.place(line)}: ${message}`)
  }

  refuse(line: number, message: string, path: Path = [], value?: unknown): void {
    this.problems.push({ path, message, place: this.place(line), value: this.quotable(value) })
  }

  refuseAt({ line, column }: Position, message: string, path: Path = []): void {
    this.problems.push({ path, message, place: this.place(line, column) })
  }

  stopIfRefused(): void {
    if (this.problems.length > 0) throw new SettingsError(this.problems)
  }

  /** The text of a value, with its variables filled in. */
  expand(text: string, line: number): string {
    if (this.isGuessed && GARBLED.test(text))
      this.refuse(line, 'this text is in an unknown encoding: save the file as UTF-8')
    try {
      const filled = expand(text, this.environment, this.taken)
      if (filled !== text) this.noteNames(filled, text)
      return filled
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      this.refuse(line, error.message)
      return text
    }
  }

  /** For a text that `expand` has accepted, and that has turned out to be a template. */
  expandTemplate(text: string): FilledTemplate {
    const filled = expandTemplate(text, this.environment)
    if (filled.masked !== filled.text) this.masks.set(filled.text, filled.masked)
    if (filled.held.length > 0) this.variables.set(filled.text, filled.held)
    this.noteNames(filled.text, text)
    return filled
  }

  /** What the variables in an accepted text hold. */
  variablesIn(text: string): string[] {
    const taken = new Set<string>()
    expand(text, this.environment, taken)
    return [...taken]
  }

  /** The value, unless any of it came from the environment. */
  quotable(value: unknown): unknown {
    if (typeof value === 'object' || this.masks.has(value as string)) return undefined
    return [...this.taken].some((held) => String(value).includes(held.trim())) ? undefined : value
  }

  private noteNames(filled: string, written: string): void {
    this.named.set(filled, { ...this.named.get(filled), ...variablesOf(written, this.environment) })
  }

  private lineOf(pattern: RegExp): number {
    return lineAt(this.text, this.text.search(pattern))
  }
}

function read(file: string, maxBytes: number): Buffer {
  let message = `is larger than ${maxBytes >> 20} MiB, the most that is read: split it into presets that build on each other`
  try {
    if (statSync(file).size <= maxBytes) return readFileSync(file)
  } catch (error) {
    message = `cannot be read: ${causeOf(error)}`
  }
  throw new SettingsError([{ path: [], place: file, message }])
}
