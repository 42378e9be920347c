// SQLite applies whatever log lies beside a file. If a backup was copied over the file after a crash, that log is of
// another state, and would damage it. So each transaction leaves a stamp in the file: a marker, the id of the state
// before it, and a new id. A log belongs to a file if its stamps lead on from the file's own.
import { randomBytes } from 'node:crypto'
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs'
import { basename } from 'node:path'
import { type Database, firstOf, openDatabase } from './binding.js'
import { DamagedFile, faultOf, UnusableFile } from './faults.js'
import { checkFile, hasTable } from './soundness.js'

const MARKER = 'gangway-stamp:'
const ID_LENGTH = 16
/** The state before the first stamp. */
const UNSTAMPED = '0'.repeat(ID_LENGTH)

const WAL_HEAD = 32
const FRAME_HEAD = 24

interface Stamp {
  before: string
  id: string
}

/** The first statements of a transaction. The row keeps its size, so SQLite overwrites it and leaves no old copy. */
export function stampSql(): string {
  const id = randomBytes(ID_LENGTH / 2).toString('hex')
  return `
    CREATE TABLE IF NOT EXISTS stamp (id INTEGER PRIMARY KEY, text TEXT NOT NULL);
    INSERT INTO stamp VALUES (1, '${MARKER}${UNSTAMPED}${id}')
      ON CONFLICT DO UPDATE SET text = '${MARKER}' || substr(text, -${ID_LENGTH}) || '${id}'`
}

/** For a copy whose pages lie elsewhere than the original's, so that no log of the original belongs to it. */
export function restamp(database: Database): void {
  database.exec(`${stampSql()}; ${stampSql()}`)
}

function stampsIn(bytes: Buffer): Stamp[] {
  const stamps: Stamp[] = []
  for (let at = bytes.indexOf(MARKER); at >= 0; at = bytes.indexOf(MARKER, at + 1)) {
    const ids = bytes.toString('latin1', at + MARKER.length, at + MARKER.length + 2 * ID_LENGTH)
    stamps.push({ before: ids.slice(0, ID_LENGTH), id: ids.slice(ID_LENGTH) })
  }
  return stamps
}

/** A write-ahead log is reused from its start. Frames with other salts than its header's are left over, and void. */
function validFrames(wal: Buffer): Buffer {
  if (wal.length < WAL_HEAD) return Buffer.alloc(0)
  const [frame, salts] = [FRAME_HEAD + wal.readUInt32BE(8), wal.subarray(16, 24)]
  let end = WAL_HEAD
  while (end + frame <= wal.length && salts.equals(wal.subarray(end + 8, end + 16))) end += frame
  return wal.subarray(WAL_HEAD, end)
}

/** The file's stamp without its log. Undefined if the file cannot be read so, as after a crash in a checkpoint. */
function stampOf(path: string): Stamp | undefined {
  const database = openDatabase(path, 'immutable=1')
  try {
    if (!hasTable(database, 'stamp')) return { before: '', id: UNSTAMPED }
    return stampsIn(Buffer.from(String(firstOf(database, 'SELECT text FROM stamp'))))[0]
  } catch {
    return undefined
  } finally {
    database.close()
  }
}

/**
 * The path of a log that lies beside a file and is not its own. Nobody may be writing to the file. Throws
 * `UnusableFile` if the stamps cannot tell, as when an earlier release wrote the log, and the two do not fit together.
 */
export function foreignLogBeside(path: string): string | undefined {
  const holdsAny = (file: string): boolean => (statSync(file, { throwIfNoEntry: false })?.size ?? 0) > WAL_HEAD
  const log = [`${path}-wal`, `${path}-journal`].find(holdsAny)
  if (!log) return undefined
  const isWal = log.endsWith('-wal')
  if (isWal && !usesWal(path)) return log
  const stamps = stampsIn(isWal ? validFrames(readFileSync(log)) : readFileSync(log))
  const own = stamps.length > 0 ? stampOf(path) : undefined
  // A write-ahead log holds the states that follow the file's. A rollback journal holds the state to go back to.
  if (own && !stamps.some(({ before, id }) => id === own.id || (isWal ? before === own.id : id === own.before)))
    return log
  if (isWal && (!own || own.id === UNSTAMPED)) checkTogether(path)
  return undefined
}

/** The copy that `VACUUM INTO` makes does not. Bytes 18 and 19 of a SQLite file are 1 without such a log, and 2 with. */
function usesWal(path: string): boolean {
  const [file, header] = [openSync(path, 'r'), Buffer.alloc(20)]
  try {
    readSync(file, header)
    return header.readUInt16BE(18) !== 0x0101
  } finally {
    closeSync(file)
  }
}

function checkTogether(path: string): void {
  const name = basename(path)
  const database = openDatabase(path, 'mode=ro')
  try {
    checkFile(database, name, 'contents')
  } catch (error) {
    if (!(faultOf(error, name) instanceof DamagedFile)) throw error
    throw new UnusableFile(
      `${name} is damaged, or ${name}-wal is not its own, and both are left as they are; if ${name} is a backup that was ` +
        `copied here, delete ${name}-wal and ${name}-shm, or else restore it; then restart the gateway`,
    )
  } finally {
    database.close()
  }
}
