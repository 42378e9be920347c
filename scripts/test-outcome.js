// What a run of the tests came to: its counts, and what it skipped.
import { installAdvice } from './programs.js'

/** @typedef {{ name: string, missing: string[] }} Skipped a test, by the name under which it is reported, and the programs that it lacks */

/** @param {import('vitest/node').TestCase | import('vitest/node').TestSuite} test @returns {Skipped} */
function skippedAs(test) {
  let skipped = test
  while (skipped.parent.type === 'suite' && skipped.parent.meta().missing) skipped = skipped.parent
  return { name: `${test.module.relativeModuleId} > ${skipped.fullName}`, missing: test.meta().missing ?? [] }
}

/**
 * An error outside any test counts as a failed test: one that nobody handled, a file that does not load, a failed hook.
 * @param {import('vitest/node').TestModule[]} modules @param {unknown[]} unhandledErrors
 */
export function outcomeOf(modules, unhandledErrors) {
  const tests = modules.flatMap((module) => [...module.children.allTests()])
  const inState = (...states) => tests.filter((test) => states.includes(test.result().state))
  const broken = modules
    .flatMap((module) => [module, ...module.children.allSuites()])
    .filter((group) => group.errors().length > 0)
  return {
    passed: inState('passed').length,
    // A test is still pending if its process died.
    failed: inState('failed', 'pending').length + broken.length + unhandledErrors.length,
    skipped: inState('skipped').map(skippedAs),
  }
}

/** @param {Skipped[]} skipped @returns {string} */
export function describeSkipped(skipped) {
  const names = [...new Set(skipped.map(({ name }) => `  ${name}`))].sort()
  const missing = [...new Set(skipped.flatMap((test) => test.missing))].sort()
  const advice = missing.length > 0 ? [installAdvice(missing)] : []
  return [`Skipped ${skipped.length} of the tests:`, ...names, ...advice].join('\n')
}
