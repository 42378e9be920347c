import { readFileSync } from 'node:fs'
import { type Environment, expand } from './environment.js'
import { type Path, type Problem, SettingsError } from './problems.js'
import { causeOf, decodeText, encodingOf, lineAt } from './text.js'
import { Refusal } from './values.js'

/** What a format makes of a file. */
export interface Reading {
  input: unknown
  /** The line of the value, or of the nearest thing around it that the file has. */
  lineOf(path: Path): number
  /** Whether the value names a byte above 7F, as `"\xff"` does. */
  namesByte?(path: Path): boolean
}

/** A file of settings: its text, and what has been found wrong with it. */
export class Source {
  readonly file: string
  readonly text: string
  readonly warnings: string[] = []
  private readonly environment: Environment
  private readonly problems: Problem[] = []
  private readonly taken = new Set<string>()

  constructor(file: string, environment: Environment) {
    this.file = file
    this.environment = environment
    const bytes = read(file)
    this.text = decodeText(bytes)
    if (encodingOf(bytes) === 'windows-1252') {
      this.warn(
        lineAt(this.text, this.text.search(/[^\0-\x7f]/)),
        'the file is not UTF-8, and was read as Windows-1252',
      )
    }
    const broken = this.text.indexOf('\ufffd')
    if (broken >= 0) this.refuse(lineAt(this.text, broken), 'a character is damaged: retype it, and save as UTF-8')
    if (this.text.trim() === '') this.refuse(1, 'the file is empty')
    this.stopIfRefused()
  }

  place(line: number): string {
    return `${this.file}:${line}`
  }

  warn(line: number, message: string): void {
    this.warnings.push(`${this.place(line)}: ${message}`)
  }

  refuse(line: number, message: string, path: Path = [], value?: unknown): void {
    this.problems.push({ path, message, place: this.place(line), value: this.quotable(value) })
  }

  stopIfRefused(): void {
    if (this.problems.length > 0) throw new SettingsError(this.problems)
  }

  /** The text with its variables filled in. */
  expand(text: string, line: number): string {
    try {
      return expand(text, this.environment, this.taken)
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      this.refuse(line, error.message)
      return text
    }
  }

  /** The value, unless any of it came from the environment. */
  quotable(value: unknown): unknown {
    if (typeof value === 'object') return undefined
    return [...this.taken].some((held) => String(value).includes(held.trim())) ? undefined : value
  }
}

function read(file: string): Buffer {
  try {
    return readFileSync(file)
  } catch (error) {
    throw new SettingsError([{ path: [], place: file, message: `cannot be read: ${causeOf(error)}` }])
  }
}
