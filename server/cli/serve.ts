// `gangway`, `gangway HOST:PORT` and `gangway --config FILE`: from the first line of settings to the last call.
import { statSync } from 'node:fs'
import { settingsFromFlags } from '../config/load.js'
import { suggest } from '../config/problems.js'
import type { Settings } from '../config/settings.js'
import { createLog, logWritten } from '../log.js'
import { addressFrom } from './arguments.js'
import { builtInTargets, startBuiltIn } from './built-in.js'
import { type Instance, startInstance } from './instance.js'
import { openFileWarnings } from './open-files.js'
import { Failure, print, printWarnings, stopWaitingAt } from './output.js'
import { type FileFlags, NEEDS_REDIS, SettingsFile } from './settings-file.js'
import { stopSignal } from './signals.js'
import { typoWarnings } from './typo-warnings.js'

interface ServeFlags extends FileFlags {
  config?: string
}

export async function runServe(args: string[], flags: ServeFlags, commands: string[]): Promise<void> {
  checkUsage(args, flags, commands)
  if (flags.config !== undefined) return serveFile(flags.config, flags)
  // With nothing to reload, SIGHUP keeps its old meaning: the terminal is gone.
  const stopped = stopSignal(['SIGTERM', 'SIGINT', 'SIGHUP'])
  const [address = ''] = args
  const listener = address ? undefined : await startBuiltIn()
  try {
    const targets = listener ? builtInTargets(listener) : { default: { address } }
    const settings = settingsFromFlags({ targets, presets: {} }, flags)
    printWarnings([...typoWarnings(settings, true), ...openFileWarnings(settings)])
    await serve(
      startInstance(settings),
      stopped.then(() => deadlineOf(settings)),
    )
  } finally {
    await listener?.stop()
  }
}

function checkUsage([address, extra]: string[], flags: ServeFlags, commands: string[]): void {
  const { config, preset, watch, workers = 1 } = flags
  const refuse = (message: string): never => {
    throw new Failure(message, 2)
  }
  if (address !== undefined) {
    if (/\.(ya?ml|json|xml)$/i.test(address)) refuse(`to run from a file, write: gangway --config ${address}`)
    if (/^[a-z]+$/i.test(address))
      refuse(`"${address}" is neither HOST:PORT nor a command${suggest(address, commands)}`)
    addressFrom(address)
    if (extra !== undefined) refuse('give one HOST:PORT; several listeners need a settings file, with --config')
    if (config !== undefined) refuse('give HOST:PORT or --config, not both')
  } else if (preset && config === undefined) {
    refuse("--preset goes with HOST:PORT or the listeners' XML; the built-in listener has its own")
  }
  if (workers > 1 && config === undefined) refuse(NEEDS_REDIS)
  if (watch && config === undefined) refuse('--watch goes with --config FILE')
  if (watch && config && isStream(config)) refuse(`--watch needs a plain file, and ${config} can be read only once`)
}

/** For a stop that begins now. The end of `drain` is left for the exit itself. */
export const deadlineOf = ({ limits: { drain } }: Settings): number =>
  performance.now() + drain - Math.min(drain / 10, 500)

/** `stopped` gives the time until which the log's reader is waited for. */
export async function serve(starting: Promise<Instance>, stopped: Promise<number>): Promise<void> {
  void stopped.then(stopWaitingAt)
  const instance = await starting
  print(instance.url)
  const deadline = await stopped
  await instance.close()
  await logWritten(deadline)
}

async function serveFile(path: string, flags: ServeFlags): Promise<void> {
  const { workers = 1 } = flags
  const file = await SettingsFile.open(path, flags)
  // No variable here holds the settings: it would keep their compiled commands in memory through every reload.
  const log = createLog(file.settings.logLevel)
  const start = async (): Promise<Instance> =>
    workers > 1
      ? (await import('./workers.js')).startWorkers(workers, file.settings, log)
      : startInstance(file.settings)
  const starting = start()

  // Reloads wait for the start and for each other, and the drain waits for them.
  let latest: Promise<unknown> = starting.catch(() => {})
  const reload = (cause: 'signal' | 'watch'): Promise<unknown> => {
    latest = latest.then(() => file.reload(starting, log, cause))
    return latest
  }
  let isStopping = false
  process.on('SIGHUP', () => isStopping || reload('signal'))
  void file.watch?.run(() => reload('watch'))
  const stopped = stopSignal(['SIGTERM', 'SIGINT']).then(() => {
    isStopping = true
    file.watch?.stop()
    const deadline = deadlineOf(file.settings)
    return latest.then(() => deadline)
  })
  await serve(starting, stopped)
}

/** A path that cannot be read is left to the loader, which says why. */
function isStream(path: string): boolean {
  try {
    const stats = statSync(path)
    return !stats.isFile() && !stats.isDirectory()
  } catch {
    return false
  }
}
