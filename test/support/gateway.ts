import { createGateway, type GatewayOptions, type SettingsInput } from '../../server/index.js'
import { onTestFinished } from './concurrent.js'
import { reservePort } from './ports.js'

/** Settings for a test: a free port, no log, and a short drain. */
export function forTest(input: SettingsInput): SettingsInput {
  return {
    logLevel: 'silent',
    ...input,
    listen: { port: 0, ...input.listen },
    limits: { drain: 2000, ...input.limits },
  }
}

/** A gateway on a port of the test's own, closed when the test finishes. */
export async function startGateway(input: SettingsInput, options?: GatewayOptions) {
  const port = input.listen?.port ?? (await reservePort())
  const onPort = (settings: SettingsInput) => forTest({ ...settings, listen: { port, ...settings.listen } })
  const gateway = await createGateway(onPort(input), options)
  onTestFinished(() => gateway.close())
  const url = (await gateway.listen()).replace(/\/$/, '')
  const reload = (next: SettingsInput) => gateway.reload(onPort(next))
  return { url, ws: url.replace(/^http/, 'ws'), port: Number(new URL(url).port), gateway, reload }
}
