// Backups of a data folder.
import { chownSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ExitGate } from '../exit-gate.js'
import { Folder } from '../sqlite/folder.js'
import { foreignLogBeside } from '../sqlite/stamps.js'
import { LOCK_FILE, type Part, StorageFault } from '../types.js'
import { fileOf, partsIn, snapshot, sync } from './snapshot.js'

/** The logs go first: a file without its log is only older, and a log beside another file damages that. */
const ENDINGS = ['-wal', '-shm', '-journal', '']

const folderAt = (path: string): Folder => new Folder(path, new ExitGate(), () => {})

function refuseForeignLogs(path: string): void {
  for (const part of partsIn(path)) {
    const log = foreignLogBeside(join(path, fileOf(part)))
    if (log)
      throw new StorageFault(`${log} is from another state of ${fileOf(part)}, and would damage it; move it away`)
  }
}

/** A gateway that uses a folder has seen to its logs, and is writing to them. */
export function checkLogs(path: string): void {
  if (!existsSync(join(path, LOCK_FILE))) return void refuseForeignLogs(path)
  const folder = folderAt(path)
  try {
    if (folder.tryToHold()) refuseForeignLogs(path)
  } finally {
    folder.release()
  }
}

/** Returns the parts that the data folder held. */
export function copyFromFolder(path: string, backup: string): Part[] {
  checkLogs(path)
  const parts = partsIn(path).filter((part) => statSync(join(path, fileOf(part))).size > 0)
  for (const part of parts) snapshot(join(path, fileOf(part)), join(backup, fileOf(part)))
  return parts
}

/** Moves the files that it replaces into `aside`, and says whether there were any. */
export function copyToFolder(backup: string, path: string, aside: string): boolean {
  const folder = folderAt(path)
  const files = partsIn(backup).map(fileOf)
  const staged = (file: string): string => join(path, `${file}.restoring`)
  const removeStaged = (): void => {
    for (const file of files) for (const ending of ENDINGS) rmSync(staged(file) + ending, { force: true })
  }
  try {
    if (!folder.takeOver()) throw new StorageFault(`a gateway is using ${path}; stop it first`)
    try {
      removeStaged()
      for (const file of files) snapshot(join(backup, file), staged(file))
      const replaced = files
        .flatMap((file) => ENDINGS.map((ending) => file + ending))
        .filter((name) => existsSync(join(path, name)))
      if (replaced.length > 0) mkdirSync(aside, { mode: 0o700 })
      try {
        for (const name of replaced) renameSync(join(path, name), join(aside, name))
        for (const file of files) renameSync(staged(file), join(path, file))
        sync(path)
      } catch (error) {
        const advice = `Files that ${path} lacks are in ${aside}; restore again`
        throw new StorageFault(`the restore was not finished: ${(error as Error).message}. ${advice}`, true)
      }
      return replaced.length > 0
    } finally {
      removeStaged()
      giveToOwner(path)
    }
  } finally {
    folder.release()
  }
}

/** The gateway mostly runs as a user of its own, which could not open what root has made. */
function giveToOwner(path: string): void {
  if (process.getuid?.() !== 0) return
  const { uid, gid } = statSync(path)
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (!entry.isSymbolicLink() && /^(\w+\.(db|lock)|replaced-.*)$/.test(entry.name))
      chownSync(join(path, entry.name), uid, gid)
  }
}
