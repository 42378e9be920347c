import { loadSettings } from '../../server/config/load.js'
import { resolveSettings, SettingsError } from '../../server/config/resolve.js'
import { tempFile } from '../support/cli.js'

export const address = '127.0.0.1:15000'

export const targetOf = (keys) => resolveSettings({ targets: { plant: { address, ...keys } } }).targets.plant

/** The message of the SettingsError that `run` throws, without the folder of any file. */
export function refusal(run): string {
  try {
    run()
  } catch (error) {
    if (error instanceof SettingsError) return error.message.replace(/^\S*gangway-\w+\//gm, '')
    throw error
  }
  throw new Error('The settings were accepted')
}

export const load = (name, content, environment = {}) => loadSettings(tempFile(name, content), {}, environment)

/** A YAML file whose own lines start at line 4, inside a target. */
export const inTarget = (...lines) => `targets:\n  plant:\n    address: ${address}\n    ${lines.join('\n    ')}\n`
