// The storage thread. SQLite's waits and the decoding of history happen here, so that no call waits for them.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import type { ClusterSettings } from '../config/settings.js'
import { ExitGate } from './exit-gate.js'
import { type Operations, operationsOn } from './operations.js'
import { Folder } from './sqlite/folder.js'
import { type DashboardChange, type Notify, StorageFault } from './types.js'

export type Location = { folder: string } | { cluster: ClusterSettings }
export interface Start {
  location: Location
  gate: SharedArrayBuffer
}
export type Request = { id: number; name: keyof Operations; args: unknown[] } | 'close'
export type Response =
  | { id: number; result?: unknown; fault?: { message: string; uncertain: boolean } }
  | { change: DashboardChange }
  | { notice: Parameters<Notify> }

const port = parentPort as MessagePort
const { location, gate: memory } = workerData as Start
const gate = new ExitGate(memory)
const send = (response: Response): void => port.postMessage(response)
const changed = (change: DashboardChange): void => send({ change })
const notify: Notify = (...notice) => send({ notice })

gate.enter()
const backend =
  'cluster' in location
    ? (await import('./redis/index.js')).openRedis(location.cluster, changed)
    : (await import('./sqlite/index.js')).openSqlite(new Folder(location.folder, gate, notify), changed)
gate.leave()
const operations = operationsOn(backend)

port.on('message', (request: Request) => {
  if (request === 'close') {
    gate.enter()
    backend.close()
    gate.leave()
    process.exit()
  }
  const { id, name, args } = request
  const operation = operations[name] as (...args: unknown[]) => Promise<unknown>
  operation(...args).then(
    (result) => send({ id, result }),
    (error: Error) =>
      send({ id, fault: { message: error.message, uncertain: !(error instanceof StorageFault) || error.uncertain } }),
  )
})
