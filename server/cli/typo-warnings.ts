// A classic listener may say nothing to a command that it does not know, and keep the connection open.
import { presets, targetDefaults } from '../config/presets.js'
import type { Settings, TargetSettings } from '../config/settings.js'

const MOST_NAMED = 3

/** Whether a mistyped command reaches a classic listener, and then holds a shared connection for a whole `timeout`. */
function isOpenToTypos({ request, connection, commands, undeclared, replyTimeout, timeout }: TargetSettings): boolean {
  const isClassic = request.type === 'delimiter' && request.delimiter === presets.eof.request.delimiter
  const passesTypos = commands === undefined || undeclared === 'allow'
  const waitsLong = (replyTimeout ?? timeout) >= targetDefaults.timeout
  return isClassic && connection !== 'per-client' && passesTypos && waitsLong
}

/**
 * `takesFlag`: the targets come from HOST:PORT or the listeners' XML, where `--preset` is the only cure. The writer of a
 * settings file has chosen its keys, and is warned only where a single typo blocks a target.
 */
export function typoWarnings({ targets }: Settings, takesFlag: boolean): string[] {
  const names = Object.entries(targets)
    .filter(([, target]) => isOpenToTypos(target) && (takesFlag || target.maxConnections === 1))
    .map(([name]) => name)
  if (names.length === 0) return []
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : ''
  const cure = takesFlag ? 'Add `--preset classic`' : 'Set `replyTimeout`, or `preset: classic`'
  return [
    `${names.slice(0, MOST_NAMED).join(', ')}${more}: a mistyped command that the listener does not answer holds a ` +
      `connection until the call times out, and can block every other caller. ${cure}, which passes only the ` +
      'commands that `gangway presets classic` shows',
  ]
}
