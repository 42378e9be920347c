// SQLite comes from the optional package `libsql`. Without it the gateway builds and runs, and storage says what is missing.
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { StorageFault } from '../types.js'

export type Parameter = string | number | Buffer

export interface Statement {
  run(parameters: Parameter[]): { lastInsertRowid: number | bigint; changes: number }
  all(parameters: Parameter[]): unknown[]
  iterate(parameters: Parameter[]): Iterable<unknown>
}

export interface Database {
  readonly inTransaction: boolean
  prepare(sql: string): Statement
  exec(sql: string): void
  /** The file stays open until the statements are collected, at the latest when the thread ends. */
  close(): void
}

type Binding = new (path: string) => Database

let binding: Binding | StorageFault | undefined

/** Why the package did not load, and the cure. */
export function loadFault(error: NodeJS.ErrnoException, platform: string, arch: string): StorageFault {
  const fault = (cause: string, cure: string): StorageFault =>
    new StorageFault(`SQLite is not available, because ${cause}; ${cure}, or store in Redis with cluster.redis`)
  if (error.code !== 'ERR_DLOPEN_FAILED') {
    return fault(
      `the optional package libsql is not installed or has no build for ${platform} on ${arch}`,
      'install Gangway without --omit=optional and restart it',
    )
  }
  const cure = platform === 'win32' ? 'install the Microsoft Visual C++ Redistributable' : 'update the C library'
  return fault('the system cannot load the build in the package libsql', `${cure} and restart Gangway`)
}

/** Throws a `StorageFault` if SQLite is not available. */
export function loadSqlite(): Binding {
  try {
    binding ??= createRequire(import.meta.url)('libsql') as Binding
  } catch (error) {
    binding = loadFault(error as NodeJS.ErrnoException, process.platform, process.arch)
  }
  if (binding instanceof StorageFault) throw binding
  return binding
}

/** `mode=ro` never changes the file or its log. `immutable=1` also ignores the log, and takes no lock. */
export function openDatabase(path: string, mode?: 'mode=ro' | 'immutable=1'): Database {
  const Opened = loadSqlite()
  return new Opened(mode ? `${pathToFileURL(path)}?${mode}` : path)
}

/** The first column of the first row. */
export function firstOf(database: Database, sql: string): unknown {
  return Object.values(database.prepare(sql).all([])[0] ?? {})[0]
}
