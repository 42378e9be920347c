// `gangway backup` and `gangway restore`.
import { resolve } from 'node:path'
import { defaultData } from '../config/settings.js'
import { backUp, type Place, restore } from '../storage/backup/index.js'
import { StorageFault } from '../storage/types.js'
import { Failure, print, printWarnings } from './output.js'

interface Flags {
  config?: string
  data?: string
}

async function placeOf({ config, data }: Flags): Promise<Place> {
  if (config === undefined) return { folder: resolve(data ?? defaultData.path) }
  const { settings } = (await import('../config/load.js')).loadSettings(config)
  return { folder: resolve((settings.data ?? defaultData).path), cluster: settings.cluster }
}

const nameOf = ({ folder, cluster }: Place): string => (cluster ? 'Redis' : folder)

function failureOf(outcome: string): (error: NodeJS.ErrnoException) => never {
  return (error) => {
    if (!(error instanceof StorageFault) && !error.syscall) throw error
    const isUncertain = error instanceof StorageFault && error.uncertain
    throw new Failure(isUncertain ? error.message : `${outcome}: ${error.message}`)
  }
}

export async function runBackup(to: string, flags: Flags): Promise<void> {
  const place = await placeOf(flags)
  const parts = await backUp(place, to).catch(failureOf('no backup was made'))
  const advice = flags.config === undefined ? ". Name the gateway's settings with --config" : ''
  if (parts.length === 0) throw new Failure(`no backup was made: nothing is stored in ${nameOf(place)}${advice}`)
  print(`Backed up ${parts.join(' and ')} from ${nameOf(place)} to ${resolve(to)}`)
}

export async function runRestore(from: string, flags: Flags): Promise<void> {
  const place = await placeOf(flags)
  const { parts, replaced, damaged } = await restore(place, from).catch(failureOf('nothing was restored'))
  print(`Restored ${parts.join(' and ')} from ${resolve(from)} to ${nameOf(place)}`)
  if (replaced) print(`What was there before is in ${replaced}`)
  if (damaged) printWarnings([`Redis held damaged records (${damaged}), which were not kept`])
}
