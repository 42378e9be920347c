// Which test file belongs to which suite: `npm test` runs the quick one, and `npm run test:system` the other.
import { readdirSync } from 'node:fs'
import { sep } from 'node:path'

export type Suite = 'quick' | 'system'

/** A file belongs to the suite of its folder, unless the file has a line of its own. */
export const places: Record<string, Suite> = {
  browser: 'system',
  'browser/client.test.ts': 'quick',
  'browser/main-job.test.ts': 'quick',

  cli: 'quick',
  'cli/launch.test.ts': 'system',
  'cli/log.test.ts': 'system',
  'cli/probe-conversations.test.ts': 'system',
  'cli/probe-servers.test.ts': 'system',
  'cli/probe.test.ts': 'system',
  'cli/watch.test.ts': 'system',
  'cli/workers.test.ts': 'system',

  cluster: 'system',
  'cluster/main-job.test.ts': 'quick',

  config: 'quick',

  described: 'quick',

  docs: 'quick',
  'docs/operations.test.ts': 'system',

  faults: 'system',

  interop: 'system',

  layout: 'quick',
  'layout/outcome.test.ts': 'system',

  listener: 'quick',

  operations: 'quick',

  package: 'quick',
  'package/install.test.ts': 'system',
  'package/plugin-console.test.ts': 'system',
  'package/types.test.ts': 'system',

  policy: 'quick',

  presets: 'quick',
  'presets/daemons.test.ts': 'system',
  'presets/recipes.test.ts': 'system',
  'presets/stores.test.ts': 'system',

  protocol: 'quick',
  'protocol/conversation/million.test.ts': 'system',

  routes: 'quick',
  'routes/large-answers.test.ts': 'system',
  'routes/large-fleet.test.ts': 'system',

  secrets: 'quick',
  'secrets/redis.test.ts': 'system',

  setup: 'quick',

  simulator: 'quick',

  storage: 'quick',
  'storage/backup.test.ts': 'system',
  'storage/clock.test.ts': 'system',
  'storage/full-disk.test.ts': 'system',

  targets: 'quick',
  'targets/overload.test.ts': 'system',

  transport: 'quick',

  web: 'quick',
}

/**
 * Each of these files gets a new process, because it mocks a module or measures its process. All other files share
 * their processes, so that the gateway is loaded only once in each.
 */
export const isolated = ['cli/file-watch.test.ts', 'faults/run.test.ts']

/** These files take longest, so they start first. */
export const longest = [
  'presets/daemons.test.ts',
  'package/install.test.ts',
  'browser/sign-in.test.ts',
  'cli/probe.test.ts',
  'faults/recording.test.ts',
  'faults/memory.test.ts',
]

/** Every test file, by its path from this folder. */
export function testFiles(): string[] {
  return readdirSync(import.meta.dirname, { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.test\.[cm]?[jt]s$/.test(path))
    .map((path) => path.replaceAll(sep, '/'))
}

export function suiteOf(file: string): Suite {
  const suite = places[file] ?? places[file.split('/')[0] as string]
  if (!suite) throw new Error(`test/${file} is in no suite: add its folder to test/suites.ts`)
  return suite
}
