import { Slot } from './storage.js'

const FORMAT = 1
const MOST_LINES = 500
const LONGEST_LINE = 4096

interface Line {
  target: string
  text: string
}

/** The lines that were sent, oldest first. Callers remove secrets before adding one. */
export class History {
  readonly #slot = new Slot('history')
  #lines: Line[] = []
  /** What a later release stored stays as it is; this one then remembers only until the page closes. */
  #newer = false

  constructor() {
    this.#load()
    this.#slot.onChange(() => this.#load())
  }

  of(target: string): string[] {
    return this.#lines.filter((line) => line.target === target).map((line) => line.text)
  }

  add(target: string, text: string): void {
    if (text === '' || text.length > LONGEST_LINE) return
    const others = this.#lines.filter((line) => line.target !== target || line.text !== text)
    this.#save([...others, { target, text }].slice(-MOST_LINES))
  }

  forget(): void {
    this.#newer = false
    this.#save([])
  }

  #save(lines: Line[]): void {
    this.#lines = lines
    if (!this.#newer) this.#slot.write(JSON.stringify({ format: FORMAT, lines }))
  }

  #load(): void {
    try {
      const { format, lines } = JSON.parse(this.#slot.read() ?? '')
      this.#newer = format > FORMAT
      if (format === FORMAT) this.#lines = lines.filter((line: Line) => typeof line.text === 'string')
    } catch {
      this.#lines = []
    }
  }
}
