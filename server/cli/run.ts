import { CommanderError } from 'commander'
import { Failure, printError } from './output.js'
import { createProgram } from './program.js'

function statusOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  // By name, so that --help need not load the schema.
  const status = error instanceof Failure ? error.status : (error as Error).name === 'SettingsError' ? 2 : undefined
  printError(status ? (error as Error).message : `internal error: ${(error as Error).stack ?? error}`)
  return status ?? 1
}

/** Runs the command that `args` name, and gives its exit status. */
export function run(args: string[]): Promise<number> {
  return createProgram()
    .parseAsync(args, { from: 'user' })
    .then(() => Number(process.exitCode ?? 0), statusOf)
}
