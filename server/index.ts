import { Memo } from './config/memo.js'
import { resolveSettings, type SettingsInput, type SettingsWithPresets } from './config/resolve.js'
import type { Gateway, GatewayOptions } from './embedding.js'
import { buildGateway } from './gateway.js'

export { GangwayError } from '../protocol/errors.js'
export { SettingsError, type SettingsInput, type SettingsWithPresets } from './config/resolve.js'
export type { CallInfo, CallOutcome, Gateway, GatewayOptions, Middleware } from './embedding.js'
export {
  createListener,
  type Listener,
  type ListenerClient,
  type ListenerCommand,
  type ListenerOptions,
} from './listener/index.js'
export { gangway } from './plugin.js'
export { fromDuplex, fromReadable, fromWritable, toDuplex } from './transport/stream.js'
export { fromWebSocket } from './transport/websocket/adapter.js'

/** A gateway with a server of its own. The settings are those of a settings file. */
export async function createGateway(
  settings: SettingsInput | SettingsWithPresets,
  options: GatewayOptions = {},
): Promise<Gateway> {
  const memo = new Memo()
  const gateway = await buildGateway(resolveSettings(settings, process.cwd(), memo), options)
  return { ...gateway, reload: async (next) => gateway.reload(resolveSettings(next, process.cwd(), memo)) }
}
