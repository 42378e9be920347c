// A target or preset over the preset beneath it. Whatever is written alike is parsed once, and is then one object,
// which a reload gets again.
import type { z } from 'zod'
import { bounds } from './bounds.js'
import { contentOf, identityOf, type Memo } from './memo.js'
import { type Keys, mergedSteps, mergeEntries, modelOf, NAMED, omit, own, stepsOf } from './merge.js'
import { parseWith } from './parse.js'
import { type Path, type Problem, type Report, suggest } from './problems.js'
import { sharedKeys } from './target-schema.js'
import { isSection } from './values.js'

/** Where a target or preset is written. */
export interface Origin {
  /** A preset's file. Absent for the settings themselves. */
  file?: string
  at: Path
  /** Where its relative paths start. */
  folder: string
  isBuiltIn: boolean
}

/** The keys in force, as they were written and as the schema gives them. */
export interface Merged {
  written: Keys
  parsed: Keys
}

export interface Layer extends Origin, Merged {
  name: string
  /** What it says itself. */
  keys: Keys
  beneath?: Layer
  description?: string
  /** Paths that a target must have, each with what to put there. */
  requires: Record<string, string>
}

interface Outcome {
  written: unknown
  parsed: unknown
  problems: Problem[]
}

export class Merger {
  private readonly memo: Memo
  private readonly records = new Map<Keys, Keys>()
  private readonly firsts = new Map<object | string, object>()
  private readonly outcomes = new Map<string, Outcome>()
  private readonly remainders = new Map<string, Merged & { problems: Problem[] }>()

  constructor(memo: Memo) {
    this.memo = memo
  }

  /** `keys` over `beneath`, less the paths in `without`. Faults go to `problems`, with paths from the layer. */
  merge(beneath: Merged, keys: Keys, without: string[], problems: Problem[]): Merged {
    const kept = without.length > 0 ? this.remainder(beneath, without, problems) : beneath
    const merged = { written: { ...kept.written }, parsed: { ...kept.parsed } }
    for (const [key, value] of Object.entries(keys)) {
      if (value === undefined || !Object.hasOwn(sharedKeys, key)) continue
      const given = this.firstLike(value)
      const isNamed = NAMED.includes(key) && isSection(given)
      const id = identityOf(key, given, ...(isNamed ? [kept.written[key], beneath.written[key]] : []))
      const outcome =
        this.outcomes.get(id) ??
        (isNamed ? mergeNamed(key, given, kept, beneath.written[key], this.memo) : parseKey(key, given, this.memo))
      this.outcomes.set(id, outcome)
      merged.written[key] = outcome.written
      merged.parsed[key] = outcome.parsed
      for (const problem of outcome.problems) problems.push(problem)
    }
    for (const key of NAMED) {
      const entries = merged.parsed[key]
      if (isSection(entries)) merged.parsed[key] = this.firstWith(entries)
    }
    return merged
  }

  /** The first record, of this load or the last, that has these very entries. */
  private firstWith(entries: Keys): Keys {
    const first =
      this.records.get(entries) ?? this.memo.once(['record', ...Object.entries(entries).flat()], () => entries)
    this.records.set(entries, first).set(first, first)
    return first
  }

  /** The first value that was written just like this one. */
  private firstLike(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value
    if (this.firsts.has(value)) return this.firsts.get(value)
    try {
      const text = JSON.stringify(value)
      if (!this.firsts.has(text)) this.firsts.set(text, value)
      this.firsts.set(value, this.firsts.get(text) ?? value)
    } catch {
      // It holds itself, which the schema will refuse.
    }
    return this.firsts.get(value) ?? value
  }

  private remainder(beneath: Merged, without: string[], problems: Problem[]): Merged {
    const id = identityOf(beneath, ...without)
    const remainder = this.remainders.get(id) ?? leaveOut(beneath, without, this.memo)
    this.remainders.set(id, remainder)
    problems.push(...remainder.problems)
    return remainder
  }
}

function parseKey(key: string, written: unknown, memo: Memo): Outcome {
  const parse = () => parseWith(sharedKeys[key as keyof typeof sharedKeys] as z.ZodType, written, key)
  const content = contentOf(written)
  const { data, problems } = content === undefined ? parse() : memo.once(['parsed', key, content], parse)
  return { written, parsed: data, problems }
}

/** Each by itself, so that a change to one command leaves the others the objects that they were. */
function parseCommands(written: Keys, memo: Memo): Outcome {
  const outcomes = Object.entries(written).map(([name, command]) => parseKey('commands', { [name]: command }, memo))
  return {
    written,
    parsed: Object.fromEntries(outcomes.flatMap(({ parsed }) => Object.entries(parsed ?? {}))),
    problems: outcomes.flatMap(({ problems }) => problems),
  }
}

/** Only the entries that `given` names are parsed. The others stay the preset's own objects. */
function mergeNamed(key: string, given: Keys, kept: Merged, inherited: unknown, memo: Memo): Outcome {
  const problems: Problem[] = []
  const report: Report = (path, message, value) => problems.push({ path: [key, ...path], message, value })
  const [written, parsed] = [kept.written[key], kept.parsed[key]].map((entries) => (isSection(entries) ? entries : {}))
  if (Object.keys({ ...written, ...given }).length > bounds.names) {
    report([], `has more than ${bounds.names} entries: share them out among several targets`)
    return { written, parsed, problems }
  }
  const entries = mergeEntries(key, given, written, inherited, report)
  const outcome = key === 'commands' ? parseCommands(entries, memo) : parseKey(key, entries, memo)
  return {
    written: { ...written, ...(outcome.written as Keys) },
    parsed: { ...parsed, ...(outcome.parsed as Keys | undefined) },
    problems: [...problems, ...outcome.problems],
  }
}

function leaveOut(beneath: Merged, without: string[], memo: Memo): Merged & { problems: Problem[] } {
  let { written, parsed } = beneath
  const problems: Problem[] = []
  for (const [index, dotted] of without.entries()) {
    const refuse = (message: string): void => void problems.push({ path: ['without', index], message, value: dotted })
    const found = stepsOf(dotted, beneath.written)
    const { steps } = found
    const [key = '', name = ''] = steps
    const fault = whyKept(found)
    if (fault) refuse(fault)
    // An earlier path may have taken it away already.
    if (fault || stepsOf(dotted, written).rest) continue
    written = omit(written, steps)
    if (steps.length <= 2) parsed = parsed[key] === undefined ? parsed : omit(parsed, steps)
    else {
      const entry = parseKey(key, { [name]: own(written[key], name) }, memo)
      parsed = { ...parsed, [key]: { ...(parsed[key] as Keys), ...(entry.parsed as Keys | undefined) } }
      for (const { message } of entry.problems) refuse(`cannot be left out, for then something ${message}`)
    }
  }
  return { written, parsed, problems }
}

function whyKept({ steps, rest, within }: ReturnType<typeof stepsOf>): string | undefined {
  if (rest) return `is not in the preset${suggest(rest, isSection(within) ? Object.keys(within) : [])}`
  if (['request', 'reply', 'connection'].includes(steps[0] ?? ''))
    return 'is needed by every target: give it another value'
  return steps.length > mergedSteps(steps) ? 'is part of a key that is replaced as a whole: give that anew' : undefined
}

export interface Writer {
  layer: Layer
  /** Within the layer. Behind a `like` it has the other command's name. */
  path: Path
  /** How many steps of the path the layer has. */
  steps: number
}

/** Of `top` and the presets beneath it that `counts`, the one that wrote the key at `path`, or most of the way to it. */
export function writerOf(top: Layer, start: Path, counts: (layer: Layer) => boolean = () => true): Writer {
  let best: Writer = { layer: top, path: start, steps: 0 }
  let path = start
  for (let layer: Layer | undefined = top; layer; layer = layer.beneath) {
    for (let hops = 0; hops <= bounds.chain; hops++) {
      const steps = Math.min(stepsWithin(layer.keys, path), mergedSteps(path))
      if (steps > best.steps && counts(layer)) best = { layer, path, steps }
      const model = path[0] === 'commands' ? modelOf(own(layer.keys.commands, path[1] ?? '')) : undefined
      if (model === undefined || model === path[1]) break
      path = ['commands', model, ...path.slice(2)]
    }
  }
  return best
}

function stepsWithin(keys: unknown, [first, ...rest]: Path): number {
  const inner = first === undefined ? undefined : own(keys, first)
  return inner === undefined ? 0 : 1 + stepsWithin(inner, rest)
}
