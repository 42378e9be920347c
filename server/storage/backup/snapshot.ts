// A checked copy of the files in a data folder, or in a backup. It only reads them, so a gateway may be writing.
import { chmodSync, closeSync, copyFileSync, fsyncSync, openSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { openDatabase } from '../sqlite/binding.js'
import { DamagedFile, faultOf } from '../sqlite/faults.js'
import { checkFile } from '../sqlite/soundness.js'
import { restamp } from '../sqlite/stamps.js'
import { type Part, StorageFault } from '../types.js'

const PARTS: Part[] = ['dashboards', 'history']

export const fileOf = (part: Part): string => `${part}.db`

export function partsIn(folder: string): Part[] {
  return PARTS.filter((part) => statSync(join(folder, fileOf(part)), { throwIfNoEntry: false }) !== undefined)
}

/** Puts a file, or the names in a folder, on the disk. Windows cannot do that for a folder, and need not. */
export function sync(path: string): void {
  const isFolder = statSync(path).isDirectory()
  if (isFolder && process.platform === 'win32') return
  const file = openSync(path, isFolder ? 'r' : 'r+')
  try {
    fsyncSync(file)
  } finally {
    closeSync(file)
  }
}

/** Copies one state of a file, with what its log holds, to a new file that needs no log. Throws `StorageFault`. */
export function snapshot(from: string, to: string): void {
  let subject = from
  try {
    const source = openDatabase(from, 'mode=ro')
    try {
      source.exec('PRAGMA busy_timeout = 10000')
      checkFile(source, from, 'contents')
      subject = to
      source.exec(`VACUUM INTO '${to.replaceAll("'", "''")}'`)
    } finally {
      source.close()
    }
    chmodSync(to, 0o600)
    const copy = openDatabase(to)
    try {
      restamp(copy)
    } finally {
      copy.close()
    }
    sync(to)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'SQLITE_READONLY_ROLLBACK') return void snapshotUndone(from, to)
    const fault = faultOf(error, subject)
    if (fault instanceof DamagedFile) throw new StorageFault(`${from} is damaged`)
    throw (error as NodeJS.ErrnoException).code === 'SQLITE_FULL'
      ? new StorageFault(`the disk has no room for ${to}`)
      : fault
  }
}

/** A crash has cut off a change of the file. To undo that is to write, so it is done in a copy. */
function snapshotUndone(from: string, to: string): void {
  const copy = `${to}.undone`
  const endings = ['', '-journal']
  try {
    for (const ending of endings) copyFileSync(from + ending, copy + ending)
    const database = openDatabase(copy)
    database.exec('SELECT 1 FROM sqlite_schema')
    database.close()
    snapshot(copy, to)
  } finally {
    for (const ending of endings) rmSync(copy + ending, { force: true })
  }
}
