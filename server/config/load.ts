// Settings from a file or from the command line, with every fault traced to its line or flag.
import { dirname, resolve } from 'node:path'
import { namesFile } from './built-in-presets.js'
import { Catalogue } from './catalogue.js'
import type { Environment } from './environment.js'
import { Files, isXml } from './files.js'
import type { Layer } from './layer.js'
import { Memo } from './memo.js'
import { describe, type Problem, SettingsError } from './problems.js'
import { type Resolution, resolveFrom, type SettingsInput, type SettingsWithPresets } from './resolve.js'
import type { Settings } from './settings.js'
import { Source } from './source.js'
import { atOnce, inSlices, type Steps } from './steps.js'
import { isSection } from './values.js'
import { warningsFor } from './warnings.js'
import { type ListenerPort, readListeners } from './xml.js'

/** What flags add to the settings. */
export interface Overrides {
  /** Wins over `listen.host`. */
  host?: string
  /** Wins over `listen.port`. */
  port?: number
  /** The preset of HOST:PORT, or of each target of the listeners' XML. A path starts at the working directory. */
  preset?: string
}

interface Loaded {
  settings: Settings
  warnings: string[]
  /** The absolute path of the settings file, and of each preset file and certificate that it led to. */
  files: string[]
  /** For `maskSecrets`: each template that holds a variable's text, and how it may be shown. */
  masks: Map<string, string>
  /** Whether the file is the listeners' XML. */
  isXml: boolean
}

/** `paths` is filled even when the settings are refused, for whoever waits for them to be mended. Reloads share a `memo`. */
export function loadSettings(
  file: string,
  overrides: Overrides = {},
  environment: Environment = process.env,
  paths: Set<string> = new Set(),
  memo: Memo = new Memo(),
): Loaded {
  return atOnce(memo.load(loadFrom(file, overrides, new Files(environment, paths, memo))))
}

/** The same, for a gateway that serves meanwhile. */
export function loadSettingsInSlices(
  file: string,
  overrides: Overrides,
  paths: Set<string>,
  memo: Memo,
): Promise<Loaded> {
  return inSlices(memo.load(loadFrom(file, overrides, new Files(process.env, paths, memo))))
}

function* loadFrom(file: string, overrides: Overrides, files: Files): Steps<Loaded> {
  const input = files.readSettings(file)
  if (overrides.preset !== undefined && !files.isXml) {
    const message = `goes with HOST:PORT or the listeners' XML. In ${file}, give each target its own \`preset\``
    throw new SettingsError([{ path: [], place: '--preset', message }])
  }
  const { settings, place } = yield* resolveWith(input, overrides, dirname(resolve(file)), files)
  if (!('targets' in input)) throw new SettingsError([{ path: ['targets'], place: `${file}:1`, message: 'is missing' }])
  yield
  const warnings = [...files.warnings, ...withFlags(place(warningsFor(settings, files.memo)), overrides).map(describe)]
  yield
  return { settings, warnings, files: [...files.paths], masks: files.masks, isXml: files.isXml }
}

/** The settings that a file would give if it held this text. */
export function loadUnsaved(file: string, text: string): Settings {
  const files = new Files()
  return atOnce(resolveWith(files.readSettings(file, Buffer.from(text)), {}, dirname(resolve(file)), files)).settings
}

/** For a gateway that has no file. */
export function settingsFromFlags(input: SettingsInput | SettingsWithPresets, overrides: Overrides): Settings {
  return atOnce(resolveWith(input, overrides, process.cwd(), new Files())).settings
}

/** A built-in preset, by itself. */
export function loadPreset(name: string): Layer {
  const files = new Files()
  const catalogue = new Catalogue({}, process.cwd(), files)
  const layer = catalogue.find(name, { at: [], folder: process.cwd(), isBuiltIn: true })
  if (!layer || catalogue.problems.length > 0) throw new SettingsError(files.place(catalogue.problems))
  return layer
}

export function loadListenerPorts(file: string): { ports: ListenerPort[]; warnings: string[] } {
  const source = new Source(file, process.env)
  if (!isXml(source)) source.refuse(1, "the built-in listener takes the listeners' XML, and this is none")
  source.stopIfRefused()
  return { ports: readListeners(source).map(({ line: _, ...port }) => port), warnings: source.warnings }
}

function withFlags(problems: readonly Problem[], overrides: Overrides): Problem[] {
  return problems.map((problem) => {
    const [section, name, key] = problem.path
    if (section === 'targets' && key === 'preset' && overrides.preset !== undefined && !problem.file)
      return { ...problem, path: [], place: '--preset' }
    const isFlag = section === 'listen' && (name === 'host' || name === 'port') && overrides[name] !== undefined
    return isFlag && !problem.file ? { ...problem, place: `--${name}` } : problem
  })
}

/** A target's own keys go over its preset's, and so does what the XML says. */
function withPreset(targets: unknown, name: string): Record<string, unknown> {
  const preset = namesFile(name) ? resolve(name) : name
  return Object.fromEntries(Object.entries(targets as object).map(([target, keys]) => [target, { ...keys, preset }]))
}

function* resolveWith(
  given: { listen?: unknown; targets?: unknown },
  overrides: Overrides,
  folder: string,
  files: Files,
): Steps<Resolution> {
  const { host, port, preset } = overrides
  const input = preset === undefined ? given : { ...given, targets: withPreset(given.targets, preset) }
  const { listen = {} } = input
  const flags = { ...(host !== undefined && { host }), ...(port !== undefined && { port }) }
  try {
    return yield* resolveFrom({ ...input, listen: isSection(listen) ? { ...listen, ...flags } : listen }, folder, files)
  } catch (error) {
    throw error instanceof SettingsError ? error.reword((problems) => withFlags(problems, overrides)) : error
  }
}
