import { describe, type SuiteOptions } from 'vitest'
import { findProgram } from '../../scripts/programs.js'

export { findProgram }

/** A suite that runs system programs. Where one is missing the suite is skipped, and the end of the run names both. */
export function describeWith(programs: string[], name: string, suite: () => void, options: SuiteOptions = {}) {
  const missing = programs.filter((program) => !findProgram(program))
  if (missing.length === 0) return describe(name, options, suite)
  return describe.skip(`${name} (needs ${missing.join(', ')})`, { meta: { missing } }, suite)
}
