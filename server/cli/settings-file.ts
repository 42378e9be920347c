// The file of `--config`: read at the start, on SIGHUP, and with `--watch` when it has been saved.
import type { Logger } from 'pino'
import { loadSettingsInSlices, type Overrides } from '../config/load.js'
import { Memo } from '../config/memo.js'
import type { Settings } from '../config/settings.js'
import { FileWatch } from './file-watch.js'
import type { Instance } from './instance.js'
import { openFileWarnings } from './open-files.js'
import { Failure, printWarnings } from './output.js'
import { typoWarnings } from './typo-warnings.js'

export interface FileFlags extends Overrides {
  workers?: number
  watch?: boolean
}

export const NEEDS_REDIS =
  '--workers needs `cluster: { redis: redis://HOST:PORT }` in the file that --config names. ' +
  'Without it, each worker would open maxConnections connections of its own'

/** YAML that is cut short is often valid, and this is the one loss that would let everyone in. */
const LOST_AUTH = '`auth` is gone, as from a file that was cut short. To be open on purpose, write `auth: none`'

export class SettingsFile {
  /** Those in force. */
  settings!: Settings
  readonly watch: FileWatch | undefined
  private readonly file: string
  private readonly flags: FileFlags
  private readonly memo = new Memo()

  static async open(file: string, flags: FileFlags): Promise<SettingsFile> {
    const opened = new SettingsFile(file, flags)
    const { settings, warnings } = await opened.load()
    printWarnings(warnings)
    opened.settings = settings
    return opened
  }

  private constructor(file: string, flags: FileFlags) {
    this.file = file
    this.flags = flags
    this.watch = flags.watch ? new FileWatch() : undefined
  }

  /** Never rejects: the log says how it went. */
  async reload(starting: Promise<Instance>, log: Logger, cause: 'signal' | 'watch'): Promise<void> {
    const loading = this.load()
    await loading.catch(() => {})
    // Another save has begun, and the load may have read a part of it.
    if (cause === 'watch' && !(await this.watch?.isSettled())) return
    try {
      const { settings, warnings } = await loading
      if (cause === 'watch' && typeof this.settings.auth === 'object' && !settings.auth) throw new Failure(LOST_AUTH)
      for (const warning of warnings) log.warn(warning)
      await (await starting).reload(settings)
      this.settings = settings
      log.level = settings.logLevel
      log.info('settings reloaded')
    } catch (error) {
      log.error(`settings not reloaded, so the old ones stay in force: ${(error as Error).message}`)
    }
  }

  private async load(): Promise<{ settings: Settings; warnings: string[] }> {
    const { file, flags } = this
    const began = Date.now()
    // They are watched also when the load fails, since the cure may be in any of them.
    const paths = new Set<string>()
    try {
      const { settings, warnings, isXml } = await loadSettingsInSlices(file, flags, paths, this.memo)
      if ((flags.workers ?? 1) > 1 && !settings.cluster) throw new Failure(NEEDS_REDIS, 2)
      return { settings, warnings: [...warnings, ...typoWarnings(settings, isXml), ...openFileWarnings(settings)] }
    } finally {
      await this.watch?.follow(paths, began)
    }
  }
}
