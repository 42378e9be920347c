// The data folder: made on the first write, and held by one gateway at a time.
import { accessSync, constants, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import type { ExitGate } from '../exit-gate.js'
import { LOCK_FILE, type Notify, StorageFault } from '../types.js'
import { type Database, loadSqlite, openDatabase } from './binding.js'
import { faultOf } from './faults.js'

/** Shared by all running gateways whose folder this is, also before they need it. A restore refuses while it is held. */
const PRESENCE = 'running.lock'

export class Folder {
  readonly path: string
  /** Stands around all work on the folder's files. */
  readonly gate: ExitGate
  readonly notify: Notify
  readonly #locks = new Map<string, Database>()

  constructor(path: string, gate: ExitGate, notify: Notify) {
    this.path = path
    this.gate = gate
    this.notify = notify
  }

  hold(): void {
    if (this.tryToHold()) return
    throw new StorageFault('another gateway uses the data folder; give each its own data.path, or share cluster.redis')
  }

  /** False if another process holds the folder. */
  tryToHold(): boolean {
    return this.#lock(LOCK_FILE, 'BEGIN EXCLUSIVE')
  }

  /** Shows that a gateway with this folder runs, and keeps no other gateway from using it. */
  attend(): void {
    this.#lock(PRESENCE, 'BEGIN; SELECT count(*) FROM sqlite_schema')
  }

  /** Takes the folder if no gateway uses or attends it, and says whether it did. */
  takeOver(): boolean {
    return this.tryToHold() && this.#lock(PRESENCE, 'BEGIN EXCLUSIVE')
  }

  release(): void {
    for (const lock of this.#locks.values()) lock.close()
    this.#locks.clear()
  }

  /** The lock is SQLite's, on a file that stays empty. The system lets go of it however the process ends. */
  #lock(name: string, sql: string): boolean {
    if (this.#locks.has(name)) return true
    let lock: Database | undefined
    try {
      loadSqlite()
      mkdirSync(this.path, { recursive: true, mode: 0o700 })
      accessSync(this.path, constants.R_OK | constants.W_OK | constants.X_OK)
      lock = openDatabase(join(this.path, name))
      lock.exec(`PRAGMA journal_mode = MEMORY; ${sql}`)
      this.#locks.set(name, lock)
      return true
    } catch (error) {
      lock?.close()
      if ((error as NodeJS.ErrnoException).code === 'SQLITE_BUSY') return false
      throw faultOf(error, name)
    }
  }
}
