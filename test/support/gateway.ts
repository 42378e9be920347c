import { createGateway, type GatewayOptions, type SettingsInput } from '../../server/index.js'
import { onTestFinished } from './concurrent.js'

/** Settings for a test: a free port, no log, and a short drain. */
export function forTest(input: SettingsInput): SettingsInput {
  return {
    logLevel: 'silent',
    ...input,
    listen: { port: 0, ...input.listen },
    limits: { drain: 2000, ...input.limits },
  }
}

/** A gateway on a free port, closed when the test finishes. */
export async function startGateway(input: SettingsInput, options?: GatewayOptions) {
  const gateway = await createGateway(forTest(input), options)
  onTestFinished(() => gateway.close())
  const url = (await gateway.listen()).replace(/\/$/, '')
  const reload = (next: SettingsInput) => gateway.reload(forTest(next))
  return { url, ws: url.replace(/^http/, 'ws'), port: Number(new URL(url).port), gateway, reload }
}
