// What the end of a run says, and what CI makes of it, on small suites that go wrong in each way.
import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/servers.js'

const checkout = join(import.meta.dirname, '../..')

function runScript(name, args, env = {}) {
  return new Promise((resolve) => {
    execFile(process.execPath, [join(checkout, 'scripts', name), ...args], { env }, (error, stdout) =>
      resolve({ status: error?.code ?? 0, lines: stdout.trimEnd().split('\n') }),
    )
  })
}

/** Runs one passing test and these files, with no program on PATH. */
async function runSuite(files) {
  const root = temporaryFolder()
  const config = `export default { test: { root: ${JSON.stringify(root)}, globals: true } }`
  const all = { 'vitest.config.mjs': config, 'good.test.js': "test('good', () => {})", ...files }
  for (const [name, text] of Object.entries(all)) writeFileSync(join(root, name), text)
  const counts = join(root, 'quick')
  const args = ['quick', '--config', join(root, 'vitest.config.mjs')]
  const run = await runScript('test.js', args, { PATH: root, TEST_COUNTS: counts })
  return { run, counts, total: await runScript('test-total.js', [counts]) }
}

test('a run ends with what it skipped and the command that installs that; it passes, and CI does not', async () => {
  const { run, total } = await runSuite({
    'real.test.js': `import { describeWith } from ${JSON.stringify(join(checkout, 'test/support/programs.ts'))}
      describeWith(['redis-server'], 'Redis', () => { test('a', () => {}); describe('b', () => test('c', () => {})) })`,
  })
  expect([run.status, ...run.lines.slice(-4)]).toEqual([
    0,
    'Skipped 2 of the tests:',
    '  real.test.js > Redis (needs redis-server)',
    expect.stringContaining('Not on PATH: redis-server'),
    '  npm run install-programs -- redis-server',
  ])
  expect([total.status, total.lines.at(-1)]).toEqual([1, '1 passed, 2 failed'])
})

test.for([
  ['a failed test', "test('a', () => expect(1).toBe(2))", /^1 passed, 1 failed$/],
  ['a file that does not load', 'throw new Error()', /^1 passed, 1 failed$/],
  ['an unhandled error', "test('a', () => void Promise.reject(new Error()))", /^2 passed, 1 failed$/],
  ['a process that dies', "test('a', () => process.kill(process.pid, 'SIGKILL'))", /^1 passed, [12] failed$/],
])('%s fails the run, and is counted', async ([, text, line]) => {
  const { run, total } = await runSuite({ 'bad.test.js': text })
  expect([run.status, total.status, total.lines.at(-1)]).toEqual([1, 1, expect.stringMatching(line)])
})

test('CI adds up its suites, and fails if one has left no result', async () => {
  const { counts } = await runSuite({})
  expect(await runScript('test-total.js', [counts, counts])).toEqual({ status: 0, lines: ['2 passed, 0 failed'] })
  expect(await runScript('test-total.js', [counts, `${counts}-not`])).toEqual({
    status: 1,
    lines: [expect.stringContaining('ended without a result'), '1 passed, 1 failed'],
  })
})
