// Runs the built command, as its users do.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from './concurrent.js'
import { temporaryFolder } from './servers.js'

const main = join(import.meta.dirname, '../../dist/server/cli/main.js')

/** Writes a file into a folder of its own, which goes when the test ends. An object is written as JSON. */
export function tempFile(name: string, content: string | Uint8Array | object): string {
  const folder = temporaryFolder()
  const isRaw = typeof content === 'string' || content instanceof Uint8Array
  writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content, null, 2))
  return join(folder, name)
}

/**
 * `stdout` and `stderr` grow as it runs. It is killed when the test ends, and its workers end with it. `shell` is run
 * first, in the process that becomes the command.
 */
function spawnCli(args: string[], env: Record<string, string> = {}, shell?: string) {
  const command = [...(shell ? ['sh', '-c', `${shell}; exec "$@"`, 'sh'] : []), process.execPath, main, ...args]
  const child = spawn(command[0] as string, command.slice(1), {
    env: { ...process.env, GANGWAY_TOKEN: '', GANGWAY_PASSWORD: '', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const run = {
    child,
    stdout: '',
    stderr: '',
    exited: once(child, 'close').then(([status]) => status as number | null),
  }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      run[name] += text
    })
  }
  onTestFinished(() => void child.kill('SIGKILL'))
  return run
}

/** Runs a command to its end. */
export async function runCli(args: string[], env?: Record<string, string>) {
  const run = spawnCli(args, env)
  const status = await run.exited
  return { status, stdout: run.stdout, stderr: run.stderr }
}

/** Starts a command that serves, and waits for its first line: the console's URL, or the listener's address. */
export async function startCli(args: string[], env?: Record<string, string>, shell?: string) {
  const run = spawnCli(args, env, shell)
  const url = await new Promise<string>((resolve, reject) => {
    run.child.stdout.on('data', () => run.stdout.includes('\n') && resolve(run.stdout.split('\n')[0] as string))
    void run.exited.then((status) => reject(new Error(`gangway ended with status ${status}: ${run.stderr}`)))
  })
  return Object.assign(run, { url })
}
