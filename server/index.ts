import { resolveSettings, type SettingsInput } from './config/resolve.js'
import { type Gateway as Built, buildGateway } from './gateway.js'
import type { GatewayOptions } from './runtime.js'

export { GangwayError } from '../protocol/errors.js'
export { SettingsError, type SettingsInput } from './config/resolve.js'
export {
  createListener,
  type Listener,
  type ListenerClient,
  type ListenerCommand,
  type ListenerOptions,
} from './listener/index.js'
export { gangway } from './plugin.js'
export type { CallInfo, CallOutcome, Middleware } from './policy/middleware.js'
export type { GatewayOptions } from './runtime.js'
export { fromDuplex, fromReadable, fromWritable, toDuplex } from './transport/stream.js'
export { fromWebSocket } from './transport/websocket.js'

export type Gateway = Built<SettingsInput>

/** A gateway with a server of its own. The settings are those of a settings file. */
export async function createGateway(settings: SettingsInput, options: GatewayOptions = {}): Promise<Gateway> {
  const gateway = await buildGateway(resolveSettings(settings), options)
  return { ...gateway, reload: async (next) => gateway.reload(resolveSettings(next)) }
}
