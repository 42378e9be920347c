// node scripts/test-total.js FILE...
// Adds up the counts that runs of scripts/test.js wrote. It fails unless every run ended, and every test ran and passed.
import { existsSync, readFileSync } from 'node:fs'
import { basename } from 'node:path'

const total = { passed: 0, failed: 0, skipped: 0 }
for (const file of process.argv.slice(2)) {
  const counts = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : { passed: 0, failed: 0, skipped: 0 }
  if (counts.passed + counts.failed + counts.skipped === 0) {
    console.log(`The ${basename(file)} suite ended without a result, which counts as a failure.`)
    counts.failed = 1
  }
  for (const key of Object.keys(total)) total[key] += counts[key]
}
if (total.skipped > 0) console.log(`Each skipped test counts as a failure, and the suites skipped ${total.skipped}.`)
const failed = total.failed + total.skipped
console.log(`${total.passed} passed, ${failed} failed`)
process.exitCode = failed > 0 ? 1 : 0
