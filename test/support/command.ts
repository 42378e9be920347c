// Runs a command inside the test's process, which spares a start of Node. Where the process itself is the subject
// (signals, workers, its streams, the exit), and for commands that serve, there is cli.ts.
import { vi } from 'vitest'
import { run } from '../../server/cli/run.js'

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'] as const

/** One at a time, since a command uses the streams and the environment of the process. */
export async function runCommand(args: string[], env: Record<string, string> = {}) {
  const output = { stdout: '', stderr: '' }
  const spies = (['stdout', 'stderr'] as const).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      output[name] += text
      return true
    }),
  )
  for (const [name, value] of Object.entries({ GANGWAY_TOKEN: '', GANGWAY_PASSWORD: '', ...env }))
    vi.stubEnv(name, value)
  const handlers = SIGNALS.flatMap((signal) => process.listeners(signal))
  try {
    const status = await run(args)
    return { status, ...output }
  } finally {
    for (const signal of SIGNALS) {
      for (const handler of process.listeners(signal)) if (!handlers.includes(handler)) process.off(signal, handler)
    }
    process.exitCode = undefined
    vi.unstubAllEnvs()
    for (const spy of spies) spy.mockRestore()
  }
}
