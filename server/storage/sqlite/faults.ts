import { StorageFault } from '../types.js'

/** The file must not be written, and trying again will not help. */
export class UnusableFile extends StorageFault {}

export class DamagedFile extends UnusableFile {}

export const damaged = (file: string): DamagedFile =>
  new DamagedFile(`${file} is damaged, and is left as it is; restore it or move it away, and restart the gateway`)

/** A quota, or a limit on the size of files, shows as a failed write. */
export const lacksRoom = (error: unknown): boolean =>
  /^SQLITE_(FULL|IOERR_(WRITE|SHMSIZE|SHMOPEN|TRUNCATE))/.test((error as NodeJS.ErrnoException).code ?? '')

/** Says what an error of SQLite or of the file system means for an administrator. */
export function faultOf(error: unknown, file: string): StorageFault {
  if (error instanceof StorageFault) return error
  const code = (error as NodeJS.ErrnoException).code || 'no code'
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) return damaged(file)
  if (/^(SQLITE_FULL|ENOSPC|EDQUOT)/.test(code)) return new StorageFault('the disk of the data folder is full')
  if (/^(SQLITE_READONLY|SQLITE_PERM|EROFS|EACCES|EPERM)/.test(code)) {
    return new StorageFault(`the data folder, or a file in it, is read-only or another user's (${code})`)
  }
  if (/^(EEXIST|ENOTDIR)/.test(code)) return new StorageFault('data.path is not a folder')
  if (/^SQLITE_(BUSY|LOCKED)/.test(code)) return new StorageFault(`another program has locked ${file}`)
  // A commit that failed as it was being made safe may be there after a restart.
  const uncertain = /FSYNC|DELETE/.test(code)
  return new StorageFault(`${file} cannot be read or written; the disk may be full or failing (${code})`, uncertain)
}
