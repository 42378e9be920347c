import { defineConfig } from 'vitest/config'
import { modes } from './test/faults/modes.ts'
import { isolated, suiteOf, testFiles } from './test/suites.ts'
import { Sequencer } from './test/support/sequencer.ts'

const common = {
  root: import.meta.dirname,
  testTimeout: 30_000,
  hookTimeout: 60_000,
  expect: { requireAssertions: true, poll: { timeout: 15_000, interval: 10 } },
}

/** The files of the suite that `mode` names. Any other mode has the files of both. */
function suite(mode: string) {
  const files = testFiles().filter((file) => suiteOf(file) === mode || !['quick', 'system'].includes(mode))
  const project = (name: string, isolate: boolean) => {
    const include = files.filter((file) => isolated.includes(file) === isolate).map((file) => `test/${file}`)
    return { test: { ...common, name, isolate, include } }
  }
  return [project('isolated', true), project('shared', false)]
}

/** The long fault run. Each mode looks for what is left behind in its process, and so needs one of its own. */
function longRun() {
  const project = (name: string, file: string, env = {}) => ({
    mode: 'long',
    test: { ...common, name, include: [file], env },
  })
  return [
    ...Object.keys(modes).map((name) => project(name, 'test/faults/run.test.ts', { FAULT_MODE: name })),
    project('recording', 'test/faults/recording.test.ts'),
    project('failover', 'test/faults/failover.test.ts'),
  ]
}

export default defineConfig(({ mode }) => ({
  test: {
    projects: mode === 'long' ? longRun() : suite(mode),
    globalSetup: 'test/support/chromium.ts',
    sequence: { sequencer: Sequencer },
    // Tests mostly wait for timers and sockets, so two of them fit on a core.
    maxWorkers: 4,
  },
}))
