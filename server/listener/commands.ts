import { foldName } from '../../protocol/command.js'
import { localTime } from './clock.js'
import type { ListenerCommand } from './options.js'
import { processNames } from './processes.js'
import { serviceStatus } from './services.js'
import { asItem, Refusal, SEPARATOR } from './syntax.js'

const builtIn: Record<string, ListenerCommand> = {
  GETDATETIME: () => localTime(),
  GETPROCESSLIST: async () => (await processNames()).map(asItem).sort(),
  GETSERVICESTATUS([name]) {
    if (!name) throw new Refusal('GETSERVICESTATUS needs the name of a service')
    return serviceStatus(name)
  },
}

/** The built-in commands and the owner's, by their folded names. */
export function commandTable(own: Record<string, ListenerCommand> = {}): Map<string, ListenerCommand> {
  const table = new Map(Object.entries(builtIn))
  for (const [name, command] of Object.entries(own)) {
    if (typeof command !== 'function') throw new TypeError(`The command ${JSON.stringify(name)} must be a function`)
    if (name === '' || name !== name.trim() || name.includes(SEPARATOR)) {
      throw new RangeError(`No request could name a command ${JSON.stringify(name)}`)
    }
    table.set(foldName(name), command)
  }
  return table
}
