// A pattern as re2js compiles it. The numbers here are that library's own, so its version is pinned.
import { RE2JS } from 're2js'

const ALT = 1
const ALT_MATCH = 2
const EMPTY_WIDTH = 4
const FAIL = 5
const MATCH = 6
const FIRST_RUNE_OP = 8
const FOLD_CASE = 1

const BEGIN_LINE = 1
const END_LINE = 2
const BEGIN_TEXT = 4
const END_TEXT = 8
const WORD_BOUNDARY = 16
const NO_WORD_BOUNDARY = 32

/** Stands for a character before the text's start, or behind its end. */
export const EDGE = -1
const LF = 0x0a
const SPACE = 0x20
const LETTER = 0x61
const LAST_CASED = 0x1ffff
/** LF and the characters of a word, as ranges. */
const ASSERTED = [LF, LF, 0x30, 0x39, 0x41, 0x5a, 0x5f, 0x5f, 0x61, 0x7a]

interface Instruction {
  op: number
  out: number
  arg: number
  /** One code point, or the first and last of each range. */
  runes: ArrayLike<number>
  matchRune(point: number): boolean
}

/** A set of characters that the pattern tells from the rest. */
export interface Characters {
  /** Code points at which membership may change. */
  edges: number[]
  has(point: number): boolean
}

const isWord = (point: number): boolean => point > 0 && point < 0x80 && /\w/.test(String.fromCharCode(point))
const edgesOf = (ranges: ArrayLike<number>): number[] => Array.from(ranges, (point, index) => point + (index % 2))

function charactersOf(instruction: Instruction): Characters {
  const has = (point: number): boolean => instruction.matchRune(point)
  const { runes, arg } = instruction
  if (runes.length !== 1) return { edges: edgesOf(runes), has }
  const points = arg & FOLD_CASE ? casesOf(instruction) : [runes[0] as number]
  return { edges: points.flatMap((point) => [point, point + 1]), has }
}

const cases = new Map<unknown, number[]>()

/** The library keeps its case tables to itself, so each letter is asked once about every character. */
function casesOf(letter: Instruction): number[] {
  const points = cases.get(letter.runes[0]) ?? []
  if (points.length > 0) return points
  for (let point = 0; point <= LAST_CASED; point++) if (letter.matchRune(point)) points.push(point)
  cases.set(letter.runes[0], points)
  return points
}

function conditionsBetween(before: number, after: number): number {
  const begins = before === EDGE ? BEGIN_TEXT | BEGIN_LINE : before === LF ? BEGIN_LINE : 0
  const ends = after === EDGE ? END_TEXT | END_LINE : after === LF ? END_LINE : 0
  return begins | ends | (isWord(before) === isWord(after) ? NO_WORD_BOUNDARY : WORD_BOUNDARY)
}

/** A place in a count such as `x{0,80}`: up to `left` more of `rune` may come, and then the pattern goes on at `exit`. */
interface Countdown {
  rune: Instruction
  exit: number
  left: number
  /** The same for all places of one count. */
  count: number
}

const isAlike = (one: Instruction, other: Instruction): boolean =>
  one.op === other.op && one.arg === other.arg && one.runes === other.runes

/** Such a count is compiled as `(x(x(x)?)?)?`, with the innermost choice first. */
function countdownsOf(instructions: Instruction[]): Map<number, Countdown> {
  const countdowns = new Map<number, Countdown>()
  instructions.forEach(({ op, out, arg }, index) => {
    if (op !== ALT) return
    const note = (rune: Instruction, exit: number): void => {
      if (rune.op < FIRST_RUNE_OP) return
      const inner = countdowns.get(rune.out)
      if (rune.out === exit) countdowns.set(index, { rune, exit, left: 1, count: index })
      else if (inner?.exit === exit && isAlike(inner.rune, rune))
        countdowns.set(index, { ...inner, left: inner.left + 1 })
    }
    // A lazy count has its branches the other way round.
    note(instructions[out] as Instruction, arg)
    note(instructions[arg] as Instruction, out)
  })
  return countdowns
}

/** A thread is the index of an instruction at which a match that has begun goes on. */
export class Program {
  /** A match can begin at the start of the text only. */
  readonly anchored: boolean
  /** The instructions that the last `step` visited. */
  visited = 0
  private readonly instructions: Instruction[]
  private readonly start: number
  private readonly asserted: number
  private readonly countdowns: Map<number, Countdown>
  /** For each instruction, the last step that visited it. */
  private readonly visits: Float64Array
  private steps = 0

  constructor(source: string) {
    const { prog } = RE2JS.compile(RE2JS.translateRegExp(source)).re2()
    this.instructions = prog.inst
    this.start = prog.start
    this.anchored = (prog.startCond() & BEGIN_TEXT) !== 0
    this.asserted = this.instructions.reduce((all, { op, arg }) => (op === EMPTY_WIDTH ? all | arg : all), 0)
    this.countdowns = countdownsOf(this.instructions)
    this.visits = new Float64Array(this.instructions.length)
  }

  characters(): Characters[] {
    const distinct = new Map<string, Instruction>()
    const keys = new Map<unknown, string>()
    for (const instruction of this.instructions) {
      const { op, arg, runes } = instruction
      if (op < FIRST_RUNE_OP) continue
      // A count repeats its class, which may have hundreds of ranges.
      keys.set(runes, keys.get(runes) ?? Array.from(runes).join())
      distinct.set(`${arg} ${keys.get(runes)}`, instruction)
    }
    const edges = edgesOf(ASSERTED)
    const asserted = [(point: number): boolean => point === LF, isWord].map((has) => ({ edges, has }))
    return [...asserted, ...[...distinct.values()].map(charactersOf)]
  }

  /** One character for all that this pattern's `^` and `\b` cannot tell from `point`. */
  likeness(point: number): number {
    if (point === LF && this.asserted & BEGIN_LINE) return LF
    return this.asserted & (WORD_BOUNDARY | NO_WORD_BOUNDARY) && isWord(point) ? LETTER : SPACE
  }

  /** The threads that outlive the character `point`, in order; or undefined if a match ends just before it. */
  step(threads: readonly number[], before: number, point: number): number[] | undefined {
    const conditions = conditionsBetween(before, point)
    const pending = [this.start, ...threads]
    const survivors = new Set<number>()
    this.steps++
    this.visited = 0
    for (let index = pending.pop(); index !== undefined; index = pending.pop()) {
      this.visited++
      if (this.visits[index] === this.steps) continue
      this.visits[index] = this.steps
      const instruction = this.instructions[index] as Instruction
      const { op, out, arg } = instruction
      if (op === MATCH) return undefined
      if (op >= FIRST_RUNE_OP) {
        if (instruction.matchRune(point)) survivors.add(out)
      } else if (op === ALT || op === ALT_MATCH) pending.push(out, arg)
      else if (op === EMPTY_WIDTH ? (arg & ~conditions) === 0 : op !== FAIL) pending.push(out)
    }
    return this.prune(survivors).sort((a, b) => a - b)
  }

  /**
   * Of the threads in one count, the one with the most left matches whatever the others do. To keep them all would
   * give `.* .{1,80}$` a row for every way to place spaces among 80 characters.
   */
  private prune(threads: Set<number>): number[] {
    const most = new Map<number, number>()
    for (const thread of threads) {
      const place = this.countdowns.get(thread)
      if (place) most.set(place.count, Math.max(place.left, most.get(place.count) ?? 0))
    }
    return [...threads].filter((thread) => {
      const place = this.countdowns.get(thread)
      return !place || place.left === most.get(place.count)
    })
  }
}
