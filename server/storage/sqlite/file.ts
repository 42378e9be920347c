// One SQLite file. Nothing is written to it until it is known to be ours, of our format, and sound.
import { accessSync, constants, renameSync, rmSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { type Database, firstOf, openDatabase, type Parameter, type Statement } from './binding.js'
import { faultOf, lacksRoom, UnusableFile } from './faults.js'
import type { Folder } from './folder.js'
import { MOST_LOGGED_GROWTH, Room } from './room.js'
import { checkFile, isBlank, MARKS } from './soundness.js'
import { foreignLogBeside, stampSql } from './stamps.js'

/** Reading all of a larger file would hold up recording. Its damage is found when that part is read. */
const LARGEST_CHECKED = 256 << 20
/** SQLite's own limit. */
const MOST_PAGES = 0xfffffffe

export class SqliteFile {
  readonly name: string
  readonly #path: string
  readonly #folder: Folder
  readonly #schema: string
  readonly #journal: 'DELETE' | 'WAL'
  /** Only a file with a write-ahead log can get stuck on a full disk. */
  readonly #room: Room | undefined
  readonly #statements = new Map<string, Statement>()
  #database: Database | undefined
  #ready = false
  /** Of the file that is open. */
  #inode: bigint | undefined
  #unusable: UnusableFile | undefined

  constructor(folder: Folder, name: string, journal: 'DELETE' | 'WAL', schema: string) {
    this.name = name
    this.#path = join(folder.path, name)
    this.#folder = folder
    this.#journal = journal
    this.#schema = schema
    this.#room = journal === 'WAL' ? new Room(this.#path) : undefined
  }

  /** Does nothing while there is no file. */
  read<Result>(work: () => Result): Result | undefined {
    return this.#guard(() => {
      if (!this.#ready && this.#size() === 0) return undefined
      this.#open()
      return work()
    })
  }

  /** All of it or none, and on the disk when this returns. Work that `frees` room may take the last of the disk. */
  write<Result>(work: () => Result, frees = false): Result {
    return this.#guard(() => {
      this.#open()
      this.#checkIsInPlace()
      if (!this.#room) return this.#transaction(work)
      const page = this.#pragma('page_size')
      this.#room.reserve()
      const most = frees ? MOST_PAGES : Math.min(Math.floor(this.#room.largest() / page), MOST_PAGES)
      this.#database?.exec(`PRAGMA max_page_count = ${Math.max(1, most)}`)
      const result = this.#makingRoom(() => this.#transaction(work), frees)
      if (this.#pragma('page_count') * page - this.#size() > MOST_LOGGED_GROWTH) this.#checkpoint('PASSIVE')
      return result
    })
  }

  /** Returns the id of an inserted row, and how many rows have changed. */
  run(sql: string, ...parameters: Parameter[]): { id: number; changes: number } {
    const { lastInsertRowid, changes } = this.#prepare(sql).run(parameters)
    return { id: Number(lastInsertRowid), changes }
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#prepare(sql).all(parameters) as Row[]
  }

  close(): void {
    // The binding closes a file only once its statements are collected, which is when the thread ends.
    if (this.#ready && !this.#unusable) this.#checkpoint('TRUNCATE')
    this.#database?.close()
  }

  #prepare(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? (this.#database as Database).prepare(sql)
    this.#statements.set(sql, statement)
    return statement
  }

  #pragma(name: string): number {
    return this.all<Record<string, number>>(`PRAGMA ${name}`)[0]?.[name] as number
  }

  /** Copies the log into the file, after which the log's room is used again. */
  #checkpoint(mode: 'PASSIVE' | 'TRUNCATE'): void {
    try {
      this.#database?.exec(`PRAGMA wal_checkpoint(${mode})`)
    } catch {
      // The log stays beside the file, and loses nothing.
    }
  }

  /** Work that finds the disk full is tried again from the start of the log, and if it `frees` room, with the reserve. */
  #makingRoom<Result>(work: () => Result, frees: boolean): Result {
    for (let tries = 1; ; tries++) {
      try {
        return work()
      } catch (error) {
        if (!lacksRoom(error) || tries === (frees ? 3 : 2)) throw error
        this.#statements.clear()
        if (tries === 2) this.#room?.release()
        if (this.#ready) this.#checkpoint('PASSIVE')
      }
    }
  }

  #guard<Result>(work: () => Result): Result {
    if (this.#unusable) throw this.#unusable
    this.#folder.gate.enter()
    try {
      return work()
    } catch (error) {
      this.#statements.clear()
      const fault = faultOf(error, this.name)
      if (fault instanceof UnusableFile) this.#unusable = fault
      throw fault
    } finally {
      this.#folder.gate.leave()
    }
  }

  #transaction<Result>(work: () => Result): Result {
    const database = this.#database as Database
    database.exec('BEGIN IMMEDIATE')
    try {
      database.exec(stampSql())
      const result = work()
      database.exec('COMMIT')
      return result
    } finally {
      if (database.inTransaction) database.exec('ROLLBACK')
    }
  }

  #size(): number {
    return statSync(this.#path, { throwIfNoEntry: false })?.size ?? 0
  }

  #open(): void {
    if (this.#ready) return
    this.#folder.hold()
    const size = this.#size()
    // SQLite would open such a file for reading alone, and keep it so after its mode was mended.
    if (size > 0) accessSync(this.#path, constants.R_OK | constants.W_OK)
    // Even to read, SQLite needs room for the log's index.
    this.#makingRoom(() => {
      if (size > 0 && !this.#database) this.#setAsideForeignLog()
      this.#database ??= openDatabase(this.#path)
      const database = this.#database
      database.exec('PRAGMA busy_timeout = 500; PRAGMA synchronous = EXTRA; PRAGMA journal_size_limit = 8388608')
      if (isBlank(database)) this.#transaction(() => database.exec(`${this.#schema}; ${MARKS}`))
      else checkFile(database, this.name, size <= LARGEST_CHECKED ? 'structure' : 'marks')
      firstOf(database, `PRAGMA journal_mode = ${this.#journal}`)
    }, true)
    this.#inode = statSync(this.#path, { bigint: true }).ino
    this.#ready = true
  }

  /** SQLite would go on writing to a file that has been deleted, and all of that would be lost at the end. */
  #checkIsInPlace(): void {
    if (statSync(this.#path, { bigint: true, throwIfNoEntry: false })?.ino === this.#inode) return
    throw new UnusableFile(`${this.name} was deleted or replaced while in use; restart the gateway`)
  }

  #setAsideForeignLog(): void {
    const log = foreignLogBeside(this.#path)
    if (!log) return
    const aside = `${log}.foreign`
    renameSync(log, aside)
    rmSync(`${this.#path}-shm`, { force: true })
    this.#folder.notify(
      'a log that a crash left belongs to another state of its file, as after a restore by hand; it is set aside, and the file is used as it is',
      { file: this.name, log: basename(aside) },
    )
  }
}
