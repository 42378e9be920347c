import { setFlagsFromString } from 'node:v8'
import { bindFault } from '../bind-fault.js'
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

const ADVICE: Record<string, string> = {
  EADDRINUSE: '. Choose another with --port; 0 takes a free one',
  EACCES: '. Choose one above 1023 with --port',
}

export function bindFailure(error: NodeJS.ErrnoException, { listen: { host, port } }: Settings): Failure {
  return new Failure(
    `cannot serve on ${spellAddress({ host, port })}: ${bindFault(error)}${ADVICE[error.code ?? ''] ?? ''}`,
  )
}

/**
 * Once a long queue of calls has outlived one collection, V8 puts the parts of all later calls among its old objects,
 * where each call costs half as much again. The flag holds for the whole process, so only the command sets it.
 */
function keepCallsYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring')
}

/** With `reloaded`, it starts as a gateway that began with `settings` and has reloaded since. */
export async function startInstance(settings: Settings, reloaded?: Settings, widen?: Widen): Promise<Instance> {
  const { buildGateway } = await import('../gateway.js')
  const gateway = await buildGateway(settings, {}, widen)
  keepCallsYoung()
  if (reloaded) await gateway.reload(reloaded)
  try {
    return { url: await gateway.listen(), reload: (next) => gateway.reload(next), close: () => gateway.close() }
  } catch (error) {
    await gateway.close()
    throw bindFailure(error as Error, settings)
  }
}
