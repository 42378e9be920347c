// The calls' side of the storage thread, which starts with the first request, and again after a crash.
import { Worker } from 'node:worker_threads'
import { ExitGate } from './exit-gate.js'
import type { Operations } from './operations.js'
import { type DashboardChange, type Notify, StorageFault } from './types.js'
import type { Location, Request, Response, Start } from './worker.js'

/** Tests run this file from its source, and a thread can run only the build. */
const SCRIPT = new URL(
  import.meta.url.endsWith('.ts') ? '../../dist/server/storage/worker.js' : './worker.js',
  import.meta.url,
)
/** After a crash, requests fail for this long before a new thread is tried. */
const RESTART_DELAY = 1000

interface Observer {
  changed(change: DashboardChange): void
  notify: Notify
  crashed(error: Error | undefined): void
}

export class StorageThread {
  closed = false
  readonly #location: Location
  readonly #observer: Observer
  readonly #pending = new Map<number, { resolve(result: never): void; reject(fault: StorageFault): void }>()
  #worker: Worker | undefined
  #lastId = 0
  #crash: { cause: string; until: number } | undefined

  constructor(location: Location, observer: Observer) {
    this.#location = location
    this.#observer = observer
  }

  get running(): boolean {
    return this.#worker !== undefined
  }

  async request<Name extends keyof Operations>(
    name: Name,
    ...args: Parameters<Operations[Name]>
  ): Promise<Awaited<ReturnType<Operations[Name]>>> {
    if (this.closed) throw new StorageFault('the gateway is shutting down')
    if (this.#crash && performance.now() < this.#crash.until) throw new StorageFault(this.#crash.cause)
    this.#worker ??= this.#start()
    const id = ++this.#lastId
    this.#worker.postMessage({ id, name, args } satisfies Request)
    this.#worker.ref()
    return new Promise<never>((resolve, reject) => this.#pending.set(id, { resolve, reject }))
  }

  /** The thread ends itself, because to terminate it inside SQLite could take the process down. */
  async close(): Promise<void> {
    this.closed = true
    const worker = this.#worker
    worker?.ref()
    worker?.postMessage('close' satisfies Request)
    if (worker) await new Promise((resolve) => worker.once('exit', resolve))
  }

  #start(): Worker {
    const gate = new ExitGate()
    const workerData: Start = { location: this.#location, gate: gate.memory }
    // The flags of an embedding program, such as its loaders, are not meant for this script.
    const worker = new Worker(SCRIPT, { workerData, execArgv: [] })
    process.on('exit', gate.shut)
    let failure: Error | undefined
    worker.on('error', (error: Error) => {
      failure = error
    })
    worker.on('exit', () => {
      process.off('exit', gate.shut)
      this.#ended(failure)
    })
    worker.on('message', (response: Response) => {
      if ('change' in response) return this.#observer.changed(response.change)
      if ('notice' in response) return this.#observer.notify(...response.notice)
      const { id, result, fault } = response
      const pending = this.#pending.get(id)
      this.#pending.delete(id)
      if (this.#pending.size === 0 && !this.closed) worker.unref()
      if (fault) pending?.reject(new StorageFault(fault.message, fault.uncertain))
      else pending?.resolve(result as never)
    })
    return worker
  }

  #ended(failure: Error | undefined): void {
    const cause = this.closed ? 'the gateway is shutting down' : 'the storage thread has stopped; the log says why'
    this.#worker = undefined
    this.#crash = { cause, until: performance.now() + RESTART_DELAY }
    for (const { reject } of this.#pending.values()) reject(new StorageFault(cause, true))
    this.#pending.clear()
    if (!this.closed) this.#observer.crashed(failure)
  }
}
