import type { ApiTarget } from '../../protocol/api/commands.js'
import { typesOf } from '../../protocol/api/typescript.js'
import { Description } from '../../protocol/dialect/description.js'
import { loadSettings, type Overrides } from '../config/load.js'
import { charsetFor } from '../encoding.js'
import { print } from './output.js'

export function runTypes(file: string, flags: Overrides = {}): void {
  const targets = Object.entries(loadSettings(file, flags).settings.targets).map(([name, settings]): ApiTarget => {
    const { commands, events } = Description.of(settings, charsetFor(settings.encoding))
    return {
      name,
      commands: commands && [...commands.values()].map(({ info }) => info),
      events: events.map(({ info }) => info),
      undeclared: settings.undeclared === 'allow' || undefined,
    }
  })
  print(typesOf(targets))
}
