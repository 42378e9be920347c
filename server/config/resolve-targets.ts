// From targets as written to targets as the gateway uses them. Targets of one preset share its objects.
import { resolve } from 'node:path'
import { SHORTEST_SECRET } from '../../protocol/dialect/secrets.js'
import { charsetFor } from '../encoding.js'
import { Catalogue } from './catalogue.js'
import { readCertificates } from './certificates.js'
import { checkKeepAlive } from './conversation-checks.js'
import { unusedValues } from './description-checks.js'
import type { Files } from './files.js'
import { type Layer, writerOf } from './layer.js'
import { identityOf, Memo } from './memo.js'
import { type Keys, stepsOf } from './merge.js'
import { targetDefaults } from './presets.js'
import type { Path, Problem, Report } from './problems.js'
import { checkRecord } from './record-checks.js'
import type { Parsed } from './schema.js'
import type { TargetSettings } from './settings.js'
import type { Steps } from './steps.js'
import { checkDescription, checkLogin, checkTarget, DEVICE_KEYS } from './target-checks.js'
import { mapWireTexts, targetPlace } from './wire-texts.js'

type Given = Omit<Parsed['targets'][string], 'preset' | 'without'>

const isDeviceKey = (key: string): boolean => (DEVICE_KEYS as readonly string[]).includes(key)

export class TargetResolver {
  /** Faults of single keys. While there are any, nothing can be resolved. */
  readonly problems: Problem[]
  private readonly files: Files
  private readonly catalogue: Catalogue
  private readonly layers = new Map<string, Layer>()
  private readonly defaults: typeof targetDefaults
  /** For work that reads files or variables, and so holds for this load alone. */
  private readonly ofThisLoad = new Memo()

  constructor(presets: Keys, folder: string, files: Files) {
    this.catalogue = new Catalogue(presets, folder, files)
    this.problems = this.catalogue.problems
    this.files = files
    this.defaults = files.memo.once(['defaults'], () => structuredClone(targetDefaults))
  }

  /** Lays each target over its preset. */
  *read(targets: Keys): Steps<void> {
    for (const [name, keys] of Object.entries(targets)) {
      const layer = this.catalogue.target(name, keys)
      if (layer) this.layers.set(name, layer)
      yield
    }
  }

  /** Faults go to `problems` under `targets.NAME`, wherever their keys were written: `trace` finds that. */
  *resolve(problems: Problem[]): Steps<Record<string, TargetSettings>> {
    const entries: [string, TargetSettings][] = []
    for (const [name, layer] of this.layers) {
      const report: Report = (path, message, value, offset) =>
        problems.push({ path: ['targets', name, ...path], message, value, offset })
      const target = this.settingsOf(layer, report)
      this.hideVariables(target, report)
      this.check(layer, target, report)
      this.noteLoginVariables(target)
      entries.push([name, target])
      yield
    }
    return Object.fromEntries(entries)
  }

  /** Moves each problem to the preset that wrote its key, and makes one of those that many targets have from it. */
  trace(problems: readonly Problem[]): Problem[] {
    const traced = new Map<unknown, Problem>()
    for (const problem of problems) {
      const [section, name, ...within] = problem.path
      const top = section === 'targets' ? this.layers.get(String(name)) : undefined
      if (!top || within.length === 0 || within[0] === 'address') {
        traced.set(problem, problem)
        continue
      }
      // The user cannot mend a built-in preset, so such a fault is told where it can be overridden.
      const { layer, path, steps } = writerOf(top, within, (one) => !one.isBuiltIn)
      const id = identityOf(steps > 0 ? layer : top.beneath, JSON.stringify(path), problem.message)
      const first = traced.get(id) ?? { ...problem, file: layer.file, path: [...layer.at, ...path] }
      traced.set(id, first)
      if (layer === top && first.path[1] === name) continue
      first.targets ??= new Set(layer === top ? [String(first.path[1])] : [])
      first.targets.add(top.name)
    }
    return [...traced.values()]
  }

  private settingsOf(layer: Layer, report: Report): TargetSettings {
    const { address, tls, ...chosen } = layer.parsed as Given
    const { separator, ...merged } = { ...this.defaults, ...chosen } as Omit<TargetSettings, 'address'>
    return {
      address: address.map((one) => ('path' in one ? { path: resolve(layer.folder, one.path) } : one)),
      ...(layer.keys.preset !== undefined && { preset: layer.beneath?.name }),
      ...merged,
      maxConnections: chosen.maxConnections ?? (merged.connection === 'per-client' ? 1000 : 10),
      // Nothing else could end such a request.
      halfClose: chosen.halfClose ?? merged.request.type === 'close',
      ...(separator && { separator }),
      ...(tls && { tls: tls === true ? {} : this.certificates(tls, writerOf(layer, ['tls']).layer.folder, report) }),
    }
  }

  private certificates(tls: NonNullable<TargetSettings['tls']>, folder: string, report: Report): TargetSettings['tls'] {
    return this.once(
      ['tls', tls, folder],
      report,
      (note) => readCertificates(tls, ['tls'], folder, note, this.files.paths),
      this.ofThisLoad,
    )
  }

  private check(layer: Layer, target: TargetSettings, report: Report): void {
    for (const [dotted, what] of Object.entries(layer.requires)) {
      const { steps, rest } = stepsOf(dotted, layer.written)
      if (rest) report([...steps, ...rest.split('.')], `is missing, and the preset needs it: ${what}`)
    }
    checkTarget(layer.name, target, report)
    const described = Object.entries(target).filter(([key]) => !isDeviceKey(key))
    // It stands for those keys among the memo's inputs.
    const description = this.files.memo.once(
      ['described', described.map(([key]) => key).join(), ...described.map(([, value]) => value)],
      () => ({}),
    )
    if (target.login.length > 0)
      this.once(['login', description, target.login], report, (note) => checkLogin(target, note))
    this.once(['description', description], report, (note) => {
      let isSound = true
      checkDescription(target, (...fault) => {
        isSound = false
        note(...fault)
      })
      if (isSound && target.keepAlive) checkKeepAlive(target, note)
      if (isSound) checkRecord(target, note)
    })
    this.checkByteEscapes(layer, target, description, report)
    for (const path of this.once(['unused', description, target.login], report, () => unusedValues(target))) {
      if (isMeantForUse(layer, path))
        report(path, 'is used by no template: put it in a slot, mend its name, or drop it')
    }
  }

  private hideVariables(target: TargetSettings, report: Report): void {
    if (!this.files.hasVariables) return
    const { commands, values, events, errors, answers } = target
    const hidden = this.once(
      ['hidden', commands, values, events, errors, answers],
      report,
      () => {
        const texts = new Set<string>()
        mapWireTexts({ commands, values, events, errors, answers }, targetPlace, (text) => {
          for (const held of typeof text === 'string' ? this.files.variablesIn(text) : []) texts.add(held)
          return text
        })
        return [...texts].filter(({ length }) => length >= SHORTEST_SECRET)
      },
      this.ofThisLoad,
    )
    if (hidden.length > 0) target.hidden = this.files.memo.once(['hidden', ...hidden], () => hidden)
  }

  /** These stay apart from `hidden`, so that targets with different passwords still share their description. */
  private noteLoginVariables(target: TargetSettings): void {
    const all = target.login.flatMap(({ send }) => (send ? this.files.namedVariablesIn(send) : []))
    const long = all.filter(([, held]) => held.length >= SHORTEST_SECRET)
    if (long.length > 0) target.loginVariables = Object.fromEntries(long)
  }

  /** To YAML, "\xff" is the letter ÿ, which is other bytes in most encodings. Its writer meant the byte. */
  private checkByteEscapes(top: Layer, target: TargetSettings, description: object, report: Report): void {
    const ways = 'For the byte, set `encoding: latin1` or binary; for the character, write "\\u00ff"'
    const { memo } = this.files
    const { login, encoding } = target
    const textsUnder = (key: string, value: unknown) =>
      memo.once(['bytes', key, value, encoding], () => reencoded(key, value, target))
    const described = memo.once(['bytes', description], () =>
      Object.entries(target).flatMap(([key, value]) => (isDeviceKey(key) ? [] : textsUnder(key, value))),
    )
    for (const { path, offset } of [...described, ...textsUnder('login', login)]) {
      const { layer, path: written } = writerOf(top, path)
      if (!this.files.namesByte(layer.file, [...layer.at, ...written])) continue
      report(path, `names a byte above 7F, which this encoding would turn into others. ${ways}`, undefined, offset)
    }
  }

  /** Does `work` once for the same `inputs`, and tells each caller of its faults. */
  private once<Result>(
    inputs: unknown[],
    report: Report,
    work: (report: Report) => Result,
    memo: Memo = this.files.memo,
  ): Result {
    const done = memo.once(inputs, () => {
      const faults: Parameters<Report>[] = []
      return { result: work((...fault) => faults.push(fault)), faults }
    })
    for (const fault of done.faults) report(...fault)
    return done.result
  }
}

/** A value that comes from a preset, or through `like`, may have lost its template to whoever builds on that. */
function isMeantForUse(top: Layer, path: Path): boolean {
  const writer = writerOf(top, path)
  if (writer.layer.isBuiltIn || writer.path[1] !== path[1]) return false
  for (let layer = top; layer !== writer.layer; layer = layer.beneath as Layer) {
    if (['without', 'commands', 'events', 'errors', 'answers', 'login'].some((key) => key in layer.keys)) return false
  }
  return true
}

/** The texts under a key with a character from 80 to FF that the target's encoding does not write as that byte. */
function reencoded(key: string, value: unknown, { encoding }: TargetSettings): { path: Path; offset?: number }[] {
  const texts: { path: Path; offset?: number }[] = []
  mapWireTexts({ [key]: value }, targetPlace, (text, { isBytes, isTemplate }, path) => {
    if (typeof text !== 'string' || isBytes) return text
    const changed = [...text.matchAll(/[\x80-\xff]/g)].find(
      ([character]) => !Buffer.from(character, 'latin1').equals(charsetFor(encoding).encode(character) ?? Buffer.of()),
    )
    if (changed) texts.push({ path, offset: isTemplate ? changed.index : undefined })
    return text
  })
  return texts
}
