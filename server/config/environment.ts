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

/** Secrets for the command line come from here, since arguments show in the list of processes. */
export function secretFrom(name: 'GANGWAY_TOKEN' | 'GANGWAY_PASSWORD'): string | undefined {
  return process.env[name]?.trim() || undefined
}
