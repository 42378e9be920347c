// A reply that is read by a list of templates, each of which takes one line.
import type { ValueInfo, Values } from '../../messages.js'
import { faultsOf, MOST_SLOTS, TemplateError } from '../faults.js'
import { blankMessage, type Message, type Sent } from '../parts.js'
import { Template } from '../template.js'
import { isSame } from '../values/codec.js'
import { entryOf } from '../values/spec.js'
import { whatCame } from '../wording.js'
import { type Given, refusal } from '../writer.js'
import { linesOf, type ReplyOptions, type ReplyReader } from './reply.js'

/** What one template makes of the lines that fit it, by their number. */
type Fits = Map<number, Message>

/** For each line that is taken, the template that takes it. One that fits several lines yields to one that needs its line. */
function assign(fits: Fits[]): Map<number, number> {
  const owners = new Map<number, number>()
  const place = (template: number, seen: Set<number>): boolean => {
    const lines = [...(fits[template] as Fits).keys()]
    const yields = (line: number): boolean => !seen.has(line) && place(owners.get(line) as number, seen.add(line))
    const line = lines.find((each) => !owners.has(each)) ?? lines.find(yields)
    if (line !== undefined) owners.set(line, template)
    return line !== undefined
  }
  for (const template of fits.keys()) place(template, new Set())
  return owners
}

/** Adds the values of a line, and gives the name of one that an earlier line had otherwise. */
function merge(whole: Values, line: Values): string | undefined {
  for (const [name, value] of Object.entries(line)) {
    const earlier = entryOf(whole, name)
    if (earlier !== undefined && !isSame(earlier, value)) return name
    whole[name] = value
  }
  return undefined
}

export class LineTemplates implements ReplyReader {
  readonly values: readonly ValueInfo[]
  readonly names: readonly string[]
  readonly greatestId: number | undefined
  /** Those whose line must be there come first. */
  private readonly templates: Template[]
  private readonly inOrder: Template[]
  private readonly hidden: readonly string[]

  constructor(sources: readonly string[], options: ReplyOptions) {
    if (sources.length > MOST_SLOTS) {
      const message = `a list may have ${MOST_SLOTS} templates`
      throw new TemplateError([{ code: 'too_large', offset: 0, message, cure: 'use rows' }])
    }
    const templates: Template[] = []
    const faults = sources.flatMap((source, index) =>
      faultsOf(() => templates.push(new Template(source, { ...options, use: 'receive' }))).map((fault) => ({
        ...fault,
        index,
      })),
    )
    if (faults.length > 0) throw new TemplateError(faults)
    this.inOrder = templates
    this.templates = templates.toSorted((a, b) => Number(!!a.absent()) - Number(!!b.absent()))
    this.hidden = options.hidden ?? []
    this.values = [...new Map(templates.flatMap(({ values }) => values.map((info) => [info.name, info]))).values()]
    this.names = [...new Set(templates.flatMap(({ names }) => names))]
    const ids = templates.flatMap(({ greatestId }) => greatestId ?? [])
    this.greatestId = ids.length > 0 ? Math.min(...ids) : undefined
  }

  read(text: string, sent?: Sent, lines: readonly string[] = linesOf(text)): Message | undefined {
    const result = this.fit(text, sent, lines)
    return typeof result === 'function' ? undefined : result
  }

  idOf(text: string, lines: readonly string[] = linesOf(text)): number | undefined {
    for (const template of this.templates) {
      for (const line of template.greatestId === undefined ? [] : lines) {
        const id = template.idOf(line)
        if (id !== undefined) return id
      }
    }
    return undefined
  }

  explain(text: string, sent?: Sent, lines: readonly string[] = linesOf(text)): string {
    const result = this.fit(text, sent, lines)
    const secret = this.values.some((info) => info.secret)
    const came = whatCame(text, secret, this.hidden, sent)
    return typeof result === 'function' ? result(came) : 'it fits'
  }

  /** The lines are joined with LF. */
  write(values: Given, sent?: Partial<Sent>): Message {
    const text = this.inOrder.map((template) => template.write(values, sent).text).join('\n')
    const message = this.read(text, { values: {}, id: 0, ...sent })
    if (!message) throw refusal('the lines would not be read back as they were written')
    return message
  }

  /** A misfit is put into words only when somebody asks. */
  private fit(text: string, sent: Sent | undefined, lines: readonly string[]): Message | ((came: string) => string) {
    const { templates } = this
    const fits = templates.map((template) => this.fitsOf(template, sent, lines))
    const owners = assign(fits)
    const whole = blankMessage(text)
    let at = 0
    for (const [number, line] of lines.entries()) {
      const start = Math.max(at, text.indexOf(line, at))
      at = start + line.length
      const message = fits[owners.get(number) ?? -1]?.get(number)
      if (!message) continue
      const differing =
        message.id !== undefined && (whole.id ?? message.id) !== message.id ? 'id' : merge(whole.values, message.values)
      if (differing) return (came) => `expected the same ${differing} on each line, but got ${came}`
      whole.id ??= message.id
      if (message.levels) whole.levels = { ...whole.levels, ...message.levels }
      if (message.computed) whole.computed = { ...whole.computed, ...message.computed }
      if (message.secrets) whole.secrets = [...(whole.secrets ?? []), ...message.secrets]
      for (const span of message.spans) whole.spans.push({ ...span, start: start + span.start, end: start + span.end })
    }
    const placed = new Set(owners.values())
    for (const template of templates.filter((_, index) => !placed.has(index))) {
      // A line that is there, with a value that cannot be read, is not an absent line.
      const near = lines.findIndex((line, number) => !owners.has(number) && template.resembles(line, sent))
      const nulls = near < 0 && template.greatestId === undefined && template.absent()
      if (nulls) whole.values = { ...nulls, ...whole.values }
      else {
        const cause = (): string =>
          near < 0 ? 'there is none' : `in line ${near + 1}, ${template.departure(lines[near] as string, sent)}`
        return (came) => `expected a line ${template.expected(sent)}, but got ${came}: ${cause()}`
      }
    }
    return whole
  }

  /** With as many lines as there are templates, the others cannot take them all. */
  private fitsOf(template: Template, sent: Sent | undefined, lines: readonly string[]): Fits {
    const fits: Fits = new Map()
    for (let number = 0; number < lines.length && fits.size < this.templates.length; number++) {
      const message = template.read(lines[number] as string, sent)
      if (message) fits.set(number, message)
    }
    return fits
  }
}
