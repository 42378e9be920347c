// The files that one set of settings comes from, and where in them each fault stands.
import { createHash } from 'node:crypto'
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { bounds } from './bounds.js'
import type { Environment } from './environment.js'
import { Memo } from './memo.js'
import type { Path, Problem } from './problems.js'
import { type Reading, Source } from './source.js'
import { causeOf } from './text.js'
import { isSection, Refusal } from './values.js'
import { type Place, settingsPlace, targetPlace } from './wire-texts.js'
import { readXml } from './xml.js'
import { readJson, readYaml } from './yaml.js'
import { YamlSections } from './yaml-sections.js'

type Keys = Record<string, unknown>

export class Files {
  /** The user's files, by absolute path. One that could not be read is among them, since it may yet appear. */
  readonly paths: Set<string>
  /** Whether the settings file is the listeners' XML. */
  isXml = false
  /** What earlier loads of these settings have worked out. */
  readonly memo: Memo
  private readonly environment: Environment
  /** By the name that problems have as their `file`, which for the settings file is none. */
  private readonly opened = new Map<string | undefined, { source: Source; reading: Reading }>()

  constructor(environment: Environment = process.env, paths: Set<string> = new Set(), memo: Memo = new Memo()) {
    this.memo = memo
    this.environment = environment
    this.paths = paths
  }

  get warnings(): string[] {
    return [...this.opened.values()].flatMap(({ source }) => source.warnings)
  }

  /** Each template that holds a variable's text, and how it may be shown. */
  get masks(): Map<string, string> {
    return new Map([...this.opened.values()].flatMap(({ source }) => [...source.masks]))
  }

  get hasVariables(): boolean {
    return [...this.opened.values()].some(({ source }) => source.variables.size > 0)
  }

  /** What variables have put into a template. */
  variablesIn(template: string): string[] {
    return [...this.opened.values()].flatMap(({ source }) => source.variables.get(template) ?? [])
  }

  /** What variables have put into a text or a template, by their names. */
  namedVariablesIn(text: string): [name: string, held: string][] {
    return [...this.opened.values()].flatMap(({ source }) => Object.entries(source.named.get(text) ?? {}))
  }

  /** `unsaved` stands in for what the file holds. */
  readSettings(file: string, unsaved?: Buffer): Keys {
    this.paths.add(resolve(file))
    const source = new Source(file, this.environment, undefined, unsaved)
    this.isXml = isXml(source)
    const otherwise = 'there are no settings here; the least is `targets:` with one target'
    return this.open(undefined, source, settingsPlace, this.isXml ? readXml : readerFor(source), otherwise)
  }

  /** Throws a `Refusal` where the fault lies with whoever named the file. */
  readPreset(file: string, isBuiltIn: boolean): Keys {
    if (!isBuiltIn) this.paths.add(resolve(file))
    checkIsFile(file)
    const source = new Source(file, isBuiltIn ? {} : this.environment, bounds.presetBytes)
    const otherwise = "there is no preset here; it holds a target's keys, such as `preset: line`"
    return this.open(file, source, targetPlace, readerFor(source), otherwise)
  }

  namesByte(file: string | undefined, path: Path): boolean {
    return this.opened.get(file)?.reading.namesByte?.(path) ?? false
  }

  /** The problems in the order of the files, each with its place, and without what variables held. */
  place(problems: readonly Problem[]): Problem[] {
    const order = [...this.opened.keys()]
    const told = new Set<string>()
    return problems
      .map((problem) => ({ ...this.locate(problem), rank: order.indexOf(problem.file) }))
      .sort((one, other) => one.rank - other.rank || one.line - other.line)
      .filter(({ problem: { place, path, message }, column }) => {
        // Targets that share an anchor share its faults.
        const key = JSON.stringify([place, column, path.length < 3 ? path : path.slice(2), message])
        return !place || (!told.has(key) && told.add(key))
      })
      .map(({ problem }) => problem)
  }

  /**
   * A file is parsed again only if its text or the environment has changed. The memo keeps its keys, and the places that
   * have been asked for. It does not keep the syntax tree, which takes a hundred times the file's size.
   */
  private open(name: string | undefined, fresh: Source, place: Place, read: typeof readJson, otherwise: string): Keys {
    const { memo } = this
    const origin = [fresh.file, place, JSON.stringify(fresh.environment)]
    const sections = read === readYaml ? memo.once(['sections', ...origin], () => new YamlSections(place)) : undefined
    let parsed: Reading | undefined
    const parse = (): Reading => {
      parsed ??= sections ? sections.read(fresh) : read(fresh, place)
      return parsed
    }
    const digest = createHash('sha256').update(fresh.text, 'utf16le').digest('base64')
    // At this point a warning can only say that the encoding was guessed.
    const inputs = ['file', ...origin, digest, ...fresh.warnings]
    const file = memo.once(inputs, () => ({ source: fresh, keys: keysOf(fresh, parse(), otherwise) }))
    const reading: Reading = {
      input: file.keys,
      positionOf: (at) => memo.once(['position', file, at.offset, ...at.path], () => parse().positionOf(at)),
      variablesAt: (path) => memo.once(['variables', file, ...path], () => parse().variablesAt?.(path) ?? []),
      namesByte: (path) => memo.once(['byte', file, ...path], () => parse().namesByte?.(path) ?? false),
    }
    this.opened.set(name, { source: file.source, reading })
    return file.keys
  }

  private locate(problem: Problem): { problem: Problem; line: number; column?: number } {
    const opened = this.opened.get(problem.file)
    if (!opened || problem.place) return { problem, line: 0 }
    const { source, reading } = opened
    const { line, column } = reading.positionOf(problem)
    let { message, value } = problem
    const masked = typeof value === 'string' ? source.masks.get(value) : undefined
    if (masked) message = message.replaceAll(String(value), () => masked)
    for (const held of reading.variablesAt?.(problem.path) ?? []) message = message.replaceAll(held, '***')
    for (const other of this.opened.values()) value = other.source.quotable(value)
    // Scripts read `file:line: `, so only descriptions, whose lines are crowded, have a column.
    const hasColumn = problem.file !== undefined || problem.path[0] === 'presets' || problem.offset !== undefined
    const place = source.place(line, hasColumn ? column : undefined)
    return { problem: { ...problem, message, value, place }, line, column }
  }
}

/** A file may be named `service.exe.config`, so what it starts with counts too. */
export function isXml({ file, text }: Source): boolean {
  return /\.xml$/i.test(file) || /^\s*<[^<]/.test(text)
}

function readerFor({ file, text }: Source): typeof readJson {
  return /\.jsonc?$/i.test(file) || (/^\s*(\{\s*"|\/[/*])/.test(text) && !/\.ya?ml$/i.test(file)) ? readJson : readYaml
}

function keysOf(source: Source, { input }: Reading, otherwise: string): Keys {
  if (!isSection(input)) source.refuse(1, otherwise)
  source.stopIfRefused()
  return input as Keys
}

/** Reading a pipe would wait for its writer, and a reload would find it empty. */
function checkIsFile(file: string): void {
  let cause = 'it is no plain file'
  try {
    if (statSync(file).isFile()) return
  } catch (error) {
    cause = causeOf(error)
  }
  throw new Refusal(`cannot be read: ${cause}. A relative path starts at the folder of the file that names it`)
}
