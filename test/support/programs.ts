import { describe } from 'vitest'
import { findProgram } from '../../scripts/programs.js'

export { findProgram }

/** A suite that runs system programs. It is skipped by name where one is missing, which under CI is a failure. */
export function describeWith(programs: string[], name: string, suite: () => void) {
  const missing = programs.filter((program) => !findProgram(program))
  if (missing.length === 0) return describe(name, suite)
  if (process.env.CI === 'true') throw new Error(`"${name}" needs ${missing.join(', ')}`)
  return describe.skip(`${name} (needs ${missing.join(', ')})`, suite)
}
