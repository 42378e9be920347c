// Runs the schema, and words its findings for people.
import type { z } from 'zod'
import { closest, type Path, type Problem, SettingsError, suggest } from './problems.js'
import { type Parsed, settingsSchema } from './schema.js'

const FRAMINGS = 'delimiter, line, lines, length, fixed, close, idle, none'

export function parseSettings(input: unknown): Parsed {
  const reserved = reservedKeys(input, [])
  if (reserved.length > 0) throw new SettingsError(reserved)
  const result = settingsSchema.safeParse(input)
  if (result.success) return withoutUndefined(result.data)
  const problems = result.error.issues.flatMap((issue) => problemsOf(issue, [], input))
  // A misspelt key also leaves the right one missing: that is one fault, not two.
  const isEcho = ({ path, message }: Problem): boolean =>
    message === 'is missing' &&
    problems.some(
      (other) =>
        other.unknownKey &&
        other.message.endsWith(`"${path.at(-1)}"?`) &&
        other.path.slice(0, -1).join() === path.slice(0, -1).join(),
    )
  throw new SettingsError(problems.filter((problem) => !isEcho(problem)))
}

/** Zod passes over `__proto__` in silence. No setting lies deeper than this looks. */
function reservedKeys(value: unknown, path: Path): Problem[] {
  if (typeof value !== 'object' || value === null || path.length > 7) return []
  return Object.entries(value).flatMap(([key, inner]) =>
    key === '__proto__'
      ? [{ path: [...path, key], message: 'cannot be used as a name' }]
      : reservedKeys(inner, [...path, Array.isArray(value) ? Number(key) : key]),
  )
}

/** So that `timeout: undefined` leaves the default in force. */
function withoutUndefined<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(withoutUndefined) as Value
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined)
  return Object.fromEntries(entries.map(([key, inner]) => [key, withoutUndefined(inner)])) as Value
}

function problemsOf(issue: z.core.$ZodIssue, base: Path, input: unknown): Problem[] {
  const path = [...base, ...(issue.path as Path)]
  const value = path.reduce((outer, step) => (outer as Record<string, unknown> | undefined)?.[step], input)
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => unknownKey(path, key, issue.message.split(',')))
  }
  if (value === undefined) {
    return [{ path, message: path.at(-1) === 'type' ? `is missing; choose from ${FRAMINGS}` : 'is missing' }]
  }
  if (issue.code === 'invalid_type') {
    const shape = issue.expected === 'array' ? 'a list' : 'a set of keys and values'
    // Not quoted: a whole section gone astray may be anything.
    return [{ path, message: value === null ? `has no value; it must be ${shape}` : `must be ${shape}` }]
  }
  if (issue.code !== 'invalid_union') return [{ path, message: issue.message, value }]
  if (issue.errors.length === 0) {
    return [
      { path, message: `is unknown${suggest(typeof value === 'string' ? value : '', FRAMINGS.split(', '))}`, value },
    ]
  }
  // Of the forms that a value may take, the writer meant the one whose outer shape fits.
  const fits = issue.errors.filter((form) => !form.some((one) => one.code === 'invalid_type' && one.path.length === 0))
  const meant = fits.find((form) => form.some((one) => one.path.length > 0 || one.code !== 'custom')) ?? fits[0]
  if (typeof value === 'string' && /^(request|reply)$/.test(String(path.at(-1)))) return [bareFraming(path, value)]
  return (meant ?? issue.errors[0] ?? []).flatMap((inner) => problemsOf(inner, path, input))
}

function bareFraming(path: Path, value: string): Problem {
  const names = FRAMINGS.split(', ')
  const message = names.includes(value)
    ? 'needs its keys, as in { type: fixed, size: 16 }'
    : `is unknown${suggest(value, names)}`
  return { path, message, value }
}

function unknownKey(section: Path, key: string, known: string[]): Problem {
  const path = [...section, key]
  const glued = /^(\w+)[:=]/.exec(key)?.[1]
  if (glued && known.includes(glued)) {
    return { path, unknownKey: true, message: `"${glued}" needs a colon and a space before its value` }
  }
  // Among secrets, a stray key is often the tail of one that held a comma.
  const nearSecrets = section.some((step) => /^(auth|login|tls|cluster)$/.test(String(step)))
  const isShown = /^[\w $-]{1,32}$/.test(key) && (!nearSecrets || closest(key, known) !== undefined)
  return { path, unknownKey: true, message: `unknown key${isShown ? ` "${key}"` : ''}${suggest(key, known)}` }
}
