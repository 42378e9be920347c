import { describe, type SuiteOptions } from 'vitest'
import { findProgram } from '../../scripts/programs.js'

export { findProgram }

/**
 * Such a test starts processes and takes dozens of steps, which a busy machine stretches. This limit only ends a test
 * that hangs: each wait within a test has a short limit of its own.
 */
const TIMEOUT = 90_000

/** A suite that runs system programs. Where one is missing the suite is skipped, and the end of the run names both. */
export function describeWith(programs: string[], name: string, suite: () => void, options: SuiteOptions = {}) {
  const missing = programs.filter((program) => !findProgram(program))
  if (missing.length === 0) return describe(name, { timeout: TIMEOUT, ...options }, suite)
  return describe.skip(`${name} (needs ${missing.join(', ')})`, { meta: { missing } }, suite)
}
