// Finds the preset that a name or path stands for, reads each once, and lays targets over them.
import { realpathSync } from 'node:fs'
import { basename, dirname, extname, isAbsolute, join, resolve } from 'node:path'
import { bounds, Gauge } from './bounds.js'
import { builtInFile, builtInNames, namesFile } from './built-in-presets.js'
import type { Files } from './files.js'
import { type Layer, Merger, type Origin, writerOf } from './layer.js'
import { type Keys, own } from './merge.js'
import { parseWith } from './parse.js'
import { presetPurposes, presets } from './presets.js'
import { type Problem, SettingsError, suggest } from './problems.js'
import { presetOutline, targetOutline } from './target-schema.js'
import { isSection, Refusal, word } from './values.js'

const NOTHING = { written: {}, parsed: {} }

export class Catalogue {
  /** What is wrong with the presets and targets so far, each fault at the place that wrote it. */
  readonly problems: Problem[] = []
  private readonly section: Keys
  private readonly names: string[]
  private builtIn: string[] | undefined
  private readonly folder: string
  private readonly files: Files
  private readonly gauge = new Gauge()
  private readonly merger: Merger
  /** Holds `undefined` for a preset that is beyond use, and whose fault has been told. */
  private readonly layers = new Map<string, Layer | undefined>()
  private readonly found = new Map<string, Layer | undefined>()
  /** The presets that are being read, each of which waits for the next. */
  private readonly waiting: { id: string; name: string }[] = []

  /** `section` is the settings' own `presets`. All of them are checked, in use or not. */
  constructor(section: Keys, folder: string, files: Files) {
    this.section = section
    this.names = Object.keys(section)
    this.folder = folder
    this.files = files
    this.merger = new Merger(files.memo)
    for (const name of this.names) {
      const refuse = (message: string): void => void this.problems.push({ path: ['presets', name], message })
      if (Object.hasOwn(presets, name.toLowerCase()))
        refuse('is a basic preset, which cannot change: choose another name')
      else if (namesFile(name) || name !== name.trim()) refuse('reads as a path: use letters, digits, _ and -')
      else if (section[name] !== undefined) this.fromSection(name)
    }
  }

  target(name: string, keys: unknown): Layer | undefined {
    return this.lay(name, keys, { at: ['targets', name], folder: this.folder, isBuiltIn: false }, targetOutline)
  }

  /** The preset that `from` means by `name`. Throws a `Refusal` if there is none. */
  find(name: string, from: Origin): Layer | undefined {
    if (namesFile(name)) {
      const file = isAbsolute(name) ? name : join(from.file ? dirname(from.file) : from.folder, name)
      return this.fromFile(basename(name, extname(name)), file, from.isBuiltIn)
    }
    const lower = name.toLowerCase()
    if (Object.hasOwn(presets, lower)) return this.basic(lower as keyof typeof presets)
    this.builtIn ??= builtInNames()
    const { builtIn } = this
    const isBuiltIn = builtIn.includes(lower)
    const names = from.isBuiltIn ? [] : this.names
    const entry =
      !from.isBuiltIn && Object.hasOwn(this.section, name) ? name : names.find((one) => one.toLowerCase() === lower)
    // A preset that shadows a built-in one may build on it.
    const isShadow = isBuiltIn && from.at[0] === 'presets' && from.at[1] === entry
    if (entry !== undefined && !isShadow) return this.fromSection(entry)
    if (isBuiltIn) return this.fromFile(lower, builtInFile(lower), true)
    throw new Refusal(`is unknown${suggest(name, [...names, ...builtIn]) || '; `gangway presets` lists them'}`)
  }

  private basic(name: keyof typeof presets): Layer | undefined {
    return this.once(`basic ${name}`, name, () => {
      const keys = this.files.memo.once(['basic', name], () => structuredClone(presets[name]))
      const origin = { at: [], folder: this.folder, isBuiltIn: true }
      return { ...origin, name, keys, written: keys, parsed: keys, description: presetPurposes[name], requires: {} }
    })
  }

  private fromSection(name: string): Layer | undefined {
    const origin = { at: ['presets', name], folder: this.folder, isBuiltIn: false }
    return this.once(`section ${name}`, name, () => this.lay(name, this.section[name], origin, presetOutline))
  }

  private fromFile(name: string, file: string, isBuiltIn: boolean): Layer | undefined {
    return this.once(`file ${identityOf(file)}`, name, () => {
      try {
        const origin = { file, at: [], folder: dirname(resolve(file)), isBuiltIn }
        return this.lay(name, this.files.readPreset(file, isBuiltIn), origin, presetOutline)
      } catch (error) {
        if (!(error instanceof SettingsError)) throw error
        for (const problem of error.problems) this.problems.push({ ...problem, file })
        return undefined
      }
    })
  }

  private once(id: string, name: string, read: () => Layer | undefined): Layer | undefined {
    const start = this.waiting.findIndex((one) => one.id === id)
    if (start >= 0) {
      const circle = [...this.waiting.slice(start).map((one) => one.name), name].join(' > ')
      throw new Refusal(`makes a preset include itself (${circle}): let one of them build on another, such as line`)
    }
    if (this.layers.has(id)) return this.layers.get(id)
    if (this.waiting.length > bounds.chain) throw tooLong()
    this.layers.set(id, undefined)
    this.waiting.push({ id, name })
    try {
      this.layers.set(id, read())
    } finally {
      this.waiting.pop()
    }
    return this.layers.get(id)
  }

  private lay(
    name: string,
    keys: unknown,
    origin: Origin,
    outline: typeof presetOutline | typeof targetOutline,
  ): Layer | undefined {
    const problems = isSection(keys) ? this.gauge.faultsOf(keys) : []
    const isSound = problems.length === 0
    const { data, problems: faults } = isSound ? parseWith(outline, keys) : { data: undefined, problems: [] }
    const tell = (problem: Problem, { file, at }: Origin = origin, path = problem.path): void =>
      void this.problems.push({ ...problem, file, path: [...at, ...path] })
    for (const problem of [...problems, ...faults]) tell(problem)
    if (!isSound || !isSection(keys)) return undefined

    const beneath = this.beneath(keys, origin)
    const found: Problem[] = []
    const merged = this.merger.merge(beneath ?? NOTHING, keys, (beneath && data?.without) || [], found)
    const { address, description, requires } = { ...data } as Partial<Layer> & { address?: unknown }
    const layer: Layer = { ...origin, ...merged, name, keys, beneath, description, requires: {} }
    layer.requires = { ...beneath?.requires, ...requires }
    if (address) layer.parsed.address = address
    for (const problem of found) {
      // Without its preset, a `like` would only echo that fault.
      if (!beneath && problem.path.at(-1) === 'like') continue
      const writer = writerOf(layer, problem.path, (one) => !one.isBuiltIn)
      tell(problem, writer.layer, writer.path)
    }
    return beneath && layer
  }

  private beneath(keys: Keys, origin: Origin): Layer | undefined {
    const given = own(keys, 'preset')
    const { data: name } = word.safeParse(given === undefined ? 'eof' : given)
    if (name === undefined) return undefined
    // Thousands of targets name the same one, and finding a file costs calls to the system.
    const isTarget = origin.at[0] === 'targets'
    if (isTarget && this.found.has(name)) return this.found.get(name)
    if (isTarget) this.found.set(name, undefined)
    try {
      const layer = this.find(name, origin)
      if (!isTarget && lengthOf(layer) >= bounds.chain) throw tooLong()
      if (isTarget) this.found.set(name, layer)
      return layer
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      this.problems.push({ file: origin.file, path: [...origin.at, 'preset'], message: error.message, value: name })
      return undefined
    }
  }
}

function lengthOf(layer: Layer | undefined): number {
  return layer ? 1 + lengthOf(layer.beneath) : 0
}

function tooLong(): Refusal {
  return new Refusal(`makes a chain of more than ${bounds.chain} presets: join some of them`)
}

/** Links may give one file many paths. Its folder counts, since its own relative paths start there. */
function identityOf(file: string): string {
  try {
    return join(realpathSync(dirname(file)), basename(file))
  } catch {
    return resolve(file)
  }
}
