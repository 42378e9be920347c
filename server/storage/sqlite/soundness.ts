// Whether a SQLite file is ours, of our format, and undamaged.
import { basename } from 'node:path'
import { crc32 } from 'node:zlib'
import { FORMAT } from '../types.js'
import { type Database, firstOf } from './binding.js'
import { damaged, UnusableFile } from './faults.js'

/** "Gang" in ASCII. */
const APPLICATION_ID = 0x47616e67

export const MARKS = `PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${FORMAT}`

/** The tables whose rows carry a checksum, and the column that it covers. */
const CHECKED = { dashboards: 'document', journal: 'data', chunks: 'data' }

export function hasTable(database: Database, table: string): boolean {
  return firstOf(database, `SELECT 1 FROM sqlite_schema WHERE name = '${table}'`) !== undefined
}

export function isBlank(database: Database): boolean {
  return firstOf(database, 'PRAGMA user_version') === 0 && firstOf(database, 'SELECT count(*) FROM sqlite_schema') === 0
}

/** Throws `UnusableFile`. `marks` reads the header, `structure` every page, and `contents` every checksum too. */
export function checkFile(database: Database, name: string, depth: 'marks' | 'structure' | 'contents'): void {
  const format = firstOf(database, 'PRAGMA user_version') as number
  if (firstOf(database, 'PRAGMA application_id') !== APPLICATION_ID) {
    throw new UnusableFile(`${name} belongs to another program, and is left as it is`)
  }
  if (format > FORMAT)
    throw new UnusableFile(`a newer Gangway wrote ${name}, in format ${format}, and it is left as it is`)
  const table = basename(name).startsWith('dashboards') ? 'dashboards' : 'series'
  if (!hasTable(database, table))
    throw new UnusableFile(`${name} does not hold what its name says, and is left as it is`)
  const isSound =
    format === FORMAT &&
    (depth === 'marks' ||
      firstOf(database, `PRAGMA ${depth === 'contents' ? 'integrity' : 'quick'}_check(1)`) === 'ok') &&
    (depth !== 'contents' ||
      Object.entries(CHECKED).every(([table, column]) => hasItsChecksums(database, table, column)))
  if (!isSound) throw damaged(name)
}

function hasItsChecksums(database: Database, table: string, column: string): boolean {
  if (!hasTable(database, table)) return true
  const rows = database.prepare(`SELECT checksum, ${column} AS bytes FROM ${table}`).iterate([])
  for (const { checksum, bytes } of rows as Iterable<{ checksum: number; bytes: ArrayBuffer }>) {
    if (crc32(Buffer.from(bytes)) !== checksum) return false
  }
  return true
}
