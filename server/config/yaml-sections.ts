// A large YAML file, read entry by entry, so that a reload parses only the targets or commands whose text has changed.
// Each section is an entry behind the lines of the keys that it stands under, and so a document of its own. Wherever
// that might read otherwise than the whole file, as with an alias or any fault, the whole file is read instead.
import { type Path, SettingsError } from './problems.js'
import type { Position, Reading, Source } from './source.js'
import { isSection } from './values.js'
import type { Place } from './wire-texts.js'
import { readYaml } from './yaml.js'

/** Deep enough for a target's commands. */
const MOST_HEADS = 3
const NO_CONTENT = /^ *(#|$)/
const STARTS_ENTRY = /^ *['"]?\w/
const KEY_ALONE = /^ *[\w.-]+: *( #.*)?$/

interface Section {
  source: Source
  /** The keys of its heads, and its own. */
  path: string[]
  value: unknown
  positions: Map<string, Position>
}

/** A section in today's file. `shift` turns its lines into the file's. */
interface Placed {
  section: Section
  shift: number
  reading?: Reading
}

type Tree = Map<string, Tree | Placed>

/** The sections cannot stand for the whole file. */
class Entangled extends Error {}

/** The first line of each entry of a block mapping. Undefined if the lines are anything else. */
function entriesIn(lines: string[], from: number, to: number): number[] | undefined {
  const starts: number[] = []
  let indent: number | undefined
  for (let index = from; index < to; index++) {
    const line = lines[index] as string
    if (NO_CONTENT.test(line) || (index === 0 && line === '---')) continue
    const blanks = line.search(/[^ ]/)
    indent ??= blanks
    if (blanks > indent) continue
    if (blanks < indent || !STARTS_ENTRY.test(line)) return undefined
    starts.push(index)
  }
  return starts.length > 0 ? starts : undefined
}

function keysOf(tree: Tree): Record<string, unknown> {
  return Object.fromEntries([...tree].map(([key, one]) => [key, one instanceof Map ? keysOf(one) : one.section.value]))
}

/** Serves one file under one environment. */
export class YamlSections {
  /** Those of the last text that was read, by their own text. */
  private known = new Map<string, Section>()
  private readonly place: Place
  private readonly fewestLines: number

  /** A file or an entry of less than `fewestLines` is read as one. */
  constructor(place: Place, fewestLines = 200) {
    this.fewestLines = fewestLines
    this.place = place
  }

  read(source: Source): Reading {
    const lines = source.text.split('\n')
    const isPlain = source.warnings.length === 0 && !source.text.includes('\r') && !source.text.includes('\x1a')
    const starts = isPlain && lines.length >= this.fewestLines && entriesIn(lines, 0, lines.length)
    const found = new Map<string, Section>()
    try {
      if (!starts) throw new Entangled()
      const tree = this.readEntries(source, lines, [...starts, lines.length], [], found)
      this.known = found
      for (const section of found.values()) source.include(section.source)
      return this.readingOf(tree, source)
    } catch (error) {
      if (!(error instanceof Entangled || error instanceof SettingsError)) throw error
      return readYaml(source, this.place)
    }
  }

  /** `bounds` has the first line of each entry, and the line behind the last. */
  private readEntries(
    whole: Source,
    lines: string[],
    bounds: number[],
    heads: string[],
    found: Map<string, Section>,
  ): Tree {
    const tree: Tree = new Map()
    for (const [index, from] of bounds.slice(0, -1).entries()) {
      const to = bounds[index + 1] as number
      const head = lines[from] as string
      const isLarge = to - from >= this.fewestLines && heads.length < MOST_HEADS && KEY_ALONE.test(head)
      const inner = isLarge ? entriesIn(lines, from + 1, to) : undefined
      const own = inner ? [head] : lines.slice(from, to)
      const text = [...heads, ...own, ...(inner || to < lines.length ? [''] : [])].join('\n')
      const section = this.known.get(text) ?? this.parse(whole, text, heads.length)
      const key = section.path.at(-1) as string
      if (tree.has(key)) throw new Entangled()
      found.set(text, section)
      tree.set(
        key,
        inner
          ? this.readEntries(whole, lines, [...inner, to], [...heads, head], found)
          : { section, shift: from - heads.length },
      )
    }
    return tree
  }

  private parse(whole: Source, text: string, depth: number): Section {
    const source = whole.withText(text)
    const path: string[] = []
    let value = readYaml(source, this.place).input
    while (path.length <= depth) {
      const [only, other] = isSection(value) ? Object.entries(value) : []
      if (!only || other) throw new Entangled()
      path.push(only[0])
      value = only[1]
    }
    return { source, path, value, positions: new Map() }
  }

  private readingOf(tree: Tree, source: Source): Reading {
    let whole: Reading | undefined
    const placedAt = (path: Path): Placed | undefined => {
      let node: Tree | Placed | undefined = tree
      for (const step of path) if (node instanceof Map) node = node.get(String(step))
      return node instanceof Map ? undefined : node
    }
    const reread = ({ text }: Source): Reading => readYaml(source.withText(text), this.place)
    const readingAt = (path: Path): Reading => {
      const placed = placedAt(path)
      if (placed) placed.reading ??= reread(placed.section.source)
      else whole ??= reread(source)
      return (placed?.reading ?? whole) as Reading
    }
    return {
      input: keysOf(tree),
      positionOf(at) {
        const placed = placedAt(at.path)
        if (!placed) return readingAt(at.path).positionOf(at)
        const { positions } = placed.section
        const id = JSON.stringify([at.path, at.offset])
        const position = positions.get(id) ?? readingAt(at.path).positionOf(at)
        positions.set(id, position)
        return { ...position, line: position.line + placed.shift }
      },
      variablesAt: (path) =>
        placedAt(path)?.section.source.variables.size === 0 ? [] : (readingAt(path).variablesAt?.(path) ?? []),
      namesByte: (path) => readingAt(path).namesByte?.(path) ?? false,
    }
  }
}
