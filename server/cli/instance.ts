import { spellAddress } from '../config/address.js'
import type { Settings } from '../config/settings.js'
import type { Widen } from '../policy/metrics.js'
import { Failure } from './output.js'

/** A gateway that serves, in this process or in workers. */
export interface Instance {
  url: string
  reload(settings: Settings): Promise<void>
  /** Drains. */
  close(): Promise<void>
}

const BIND_FAULTS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Choose another with --port; 0 takes a free one',
  EACCES: 'this user may not use that port. Choose one above 1023 with --port',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no such address',
  ENOTFOUND: 'there is no such host',
  EAI_AGAIN: 'the host name cannot be looked up',
}

export function bindFailure(error: NodeJS.ErrnoException, { listen: { host, port } }: Settings): Failure {
  return new Failure(
    `cannot serve on ${spellAddress({ host, port })}: ${BIND_FAULTS[error.code ?? ''] ?? error.message}`,
  )
}

/** With `reloaded`, it starts as a gateway that began with `settings` and has reloaded since. */
export async function startInstance(settings: Settings, reloaded?: Settings, widen?: Widen): Promise<Instance> {
  const { buildGateway } = await import('../gateway.js')
  const gateway = await buildGateway(settings, {}, widen)
  if (reloaded) await gateway.reload(reloaded)
  try {
    return { url: await gateway.listen(), reload: (next) => gateway.reload(next), close: () => gateway.close() }
  } catch (error) {
    await gateway.close()
    throw bindFailure(error as Error, settings)
  }
}
