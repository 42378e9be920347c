// node scripts/test.js quick|system [PATH...] [FLAGS OF VITEST]
// Runs one suite or, given paths, those files in whichever suite they are. With TEST_COUNTS, writes the counts to that file.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseCLI, startVitest } from 'vitest/node'
import { describeSkipped, outcomeOf } from './test-outcome.js'

process.chdir(join(import.meta.dirname, '..'))
const [suite, ...args] = process.argv.slice(2)
const { filter, options } = parseCLI(['vitest', 'run', ...args])
if (options.help) process.exit()

const vitest = await startVitest('test', filter, { mode: filter.length > 0 ? 'both' : suite, ...options })
const { skipped, ...counts } = outcomeOf(vitest.state.getTestModules(), vitest.state.getUnhandledErrors())
if (process.env.TEST_COUNTS) {
  writeFileSync(process.env.TEST_COUNTS, JSON.stringify({ ...counts, skipped: skipped.length }))
}
// A filter on names skips every other test, as it was asked to.
if (skipped.length > 0 && !options.testNamePattern) console.log(describeSkipped(skipped))
await vitest.exit()
