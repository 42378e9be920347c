import { escapeTemplate } from '../../protocol/template/slots.js'
import { Refusal } from './values.js'

export type Environment = Record<string, string | undefined>

/** `${2}` and `${1,3}` are left alone: they belong to patterns. */
const REFERENCE = /\$\$\{|\$\{(?!\d)([^}]*)(\}?)/g

/** Fills in variables. What they held is added to `taken`, so that errors can keep it to themselves. */
export function expand(text: string, environment: Environment, taken: Set<string>): string {
  return text.replace(REFERENCE, (whole, inside: string, closed: string) => {
    if (whole === '$${') return '${'
    const [, name, fallback] = /^([A-Za-z_]\w*)(?::-(.*))?$/s.exec(inside) ?? []
    if (!name || !closed)
      throw new Refusal(`a variable is written \${NAME}; for these characters themselves, write $\${`)
    const held = Object.hasOwn(environment, name) ? environment[name] : undefined
    if (!held && fallback !== undefined) return fallback
    if (!held) throw new Refusal(`the environment variable ${name} is ${held === undefined ? 'not set' : 'empty'}`)
    taken.add(held)
    return held
  })
}

/** What the variables in a text stand for, by their names. */
export function variablesOf(text: string, environment: Environment): Record<string, string> {
  const variables = [...text.matchAll(REFERENCE)].map(([, inside = '']) => {
    const [name = '', fallback] = inside.split(/:-(.*)/s)
    return [name, (Object.hasOwn(environment, name) && environment[name]) || fallback]
  })
  return Object.fromEntries(variables.filter(([, held]) => held))
}

export interface FilledTemplate {
  text: string
  /** The same with `***` for each variable. */
  masked: string
  /** What the variables held. */
  held: string[]
  /** Where the character at `offset` stood before. What a variable gave stood at the variable. */
  writtenOffset(offset: number): number
}

/** As `expand`, for a template: what a variable holds is text, and neither a slot nor a part of one. */
export function expandTemplate(written: string, environment: Environment): FilledTemplate {
  const parts: { text: string; from: number; isVariable?: boolean }[] = []
  const held = new Set<string>()
  let from = 0
  for (const { 0: whole, index } of written.matchAll(REFERENCE)) {
    const before = written.slice(from, index)
    if (whole === '$${') {
      parts.push({ text: `${before}$`, from })
      from = index + 2
      continue
    }
    const brace = before.search(/\{[^{}\s"]*$/)
    if (brace < 0) parts.push({ text: before, from })
    else {
      parts.push({ text: before.slice(0, brace) + escapeTemplate('{'), from })
      parts.push({ text: before.slice(brace + 1), from: from + brace + 1 })
    }
    parts.push({ text: escapeTemplate(expand(whole, environment, held)), from: index, isVariable: true })
    from = index + whole.length
  }
  parts.push({ text: written.slice(from), from })
  return {
    text: parts.map(({ text }) => text).join(''),
    masked: parts.map(({ text, isVariable }) => (isVariable ? '***' : text)).join(''),
    held: [...held],
    writtenOffset(offset) {
      let left = offset
      for (const { text, from, isVariable } of parts) {
        if (left < text.length) return isVariable ? from : from + left
        left -= text.length
      }
      return written.length
    },
  }
}

/** Secrets for the command line come from here, since arguments show in the list of processes. */
export function secretFrom(name: 'GANGWAY_TOKEN' | 'GANGWAY_PASSWORD'): string | undefined {
  return process.env[name]?.trim() || undefined
}
