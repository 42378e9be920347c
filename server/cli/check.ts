import { loadSettings } from '../config/load.js'
import { maskSecrets } from '../config/mask.js'
import { print, printWarnings } from './output.js'
import { typoWarnings } from './typo-warnings.js'

export async function runCheck(file: string, { live, preset }: { live?: boolean; preset?: string }): Promise<void> {
  const { settings, warnings, masks, isXml } = loadSettings(file, { preset })
  printWarnings([...warnings, ...typoWarnings(settings, isXml)])
  if (live) return (await import('./live-check.js')).runLiveCheck(settings)
  print(JSON.stringify(maskSecrets(settings, masks), null, 2))
}
