// History in SQLite. A row for each sample would touch a page for each series at every commit, so a batch is one row
// of `journal`, and is also kept in memory. Each hour, or when the journal is large, what it holds is packed into
// `chunks`, a row for each series and hour, which is what makes a long query quick.
import { crc32 } from 'node:zlib'
import type { Chunk, HistoryBackend, StoredSeries, Survey } from '../backend.js'
import { latestIn } from '../samples.js'
import { damaged } from './faults.js'
import { SqliteFile } from './file.js'
import type { Folder } from './folder.js'
import { ENTRY_HEAD, type JournalEntry, Run, readEntries, writeEntries } from './journal.js'

// `packed` is the last row of the journal whose samples of that series are in `chunks`, and `hour` their latest.
const SCHEMA = `
  CREATE TABLE series (
    id INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT NOT NULL, packed INTEGER NOT NULL, hour INTEGER NOT NULL
  );
  CREATE TABLE journal (id INTEGER PRIMARY KEY AUTOINCREMENT, checksum INTEGER NOT NULL, data BLOB NOT NULL);
  CREATE TABLE chunks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, hour INTEGER NOT NULL, series INTEGER NOT NULL,
    checksum INTEGER NOT NULL, data BLOB NOT NULL
  );
  CREATE INDEX chunks_by_hour ON chunks (hour, series)`

/** Files of earlier releases lack this table, and those releases ignore it. */
const RETENTION = 'CREATE TABLE IF NOT EXISTS retention (id INTEGER PRIMARY KEY, text TEXT NOT NULL)'

const LARGEST_JOURNAL = 32 << 20
/** The series or rows of one step of upkeep. */
const STEP = 500
/** One step packs no more bytes than this, unless a single series has more. */
const STEP_BYTES = 1 << 20

interface Series {
  id: number
  key: string
  packed: number
  hour: number
  /** By hour. */
  runs: Map<number, Run>
}

interface Checked {
  id: number
  checksum: number
  data: ArrayBuffer
}

export class SqliteHistory implements HistoryBackend {
  readonly file: SqliteFile
  #series: Map<string, Series> | undefined
  /** The id of the journal's last row, and the size and earliest hour of what came since packing last began. */
  #journal = { last: 0, size: 0, hour: Number.POSITIVE_INFINITY }
  /** The rows of the journal in order, each with the last hour that it has samples of. */
  #rows: { id: number; hour: number }[] = []
  /** Once these series are packed, the journal can go up to that row. */
  #packing: { series: Series[]; through: number } | undefined

  constructor(folder: Folder) {
    this.file = new SqliteFile(folder, 'history.db', 'WAL', SCHEMA)
  }

  append(_batch: number, chunks: Chunk[]): void {
    const { file } = this
    // Upkeep comes by the clock, which would not bound the journal under a flood.
    if (this.#journal.size >= LARGEST_JOURNAL) while (this.#pack(0));
    // Memory changes only behind the commit, so that a batch that failed can come again.
    const known = file.read(() => this.#load())
    const { added, owners, entries, row } = file.write(() => {
      const added = new Map<string, Series>()
      const owners = chunks.map(({ series: key }) => {
        const found = known?.get(key) ?? added.get(key)
        if (found) return found
        const { id } = file.run('INSERT INTO series (key, packed, hour) VALUES (?, 0, 0)', JSON.stringify(key))
        const series = { id, key, packed: 0, hour: 0, runs: new Map() }
        added.set(key, series)
        return series
      })
      const entries = chunks.map(({ hour, bytes }, index) => ({ id: (owners[index] as Series).id, hour, bytes }))
      const data = writeEntries(entries)
      const row = file.run('INSERT INTO journal (checksum, data) VALUES (?, ?)', crc32(data), data).id
      return { added, owners, entries, row }
    })
    this.#series ??= new Map()
    for (const [key, series] of added) this.#series.set(key, series)
    for (const [index, entry] of entries.entries()) this.#remember(owners[index] as Series, entry)
    this.#noteRow(row, entries)
  }

  *read(key: string, hours: number[]): Generator<Chunk, undefined> {
    const { file } = this
    const series = file.read(() => this.#load().get(key))
    if (!series) return
    // Both lists are taken at one moment, because packing may go on while the chunks are read.
    const sql = 'SELECT id, hour FROM chunks WHERE hour IN (SELECT value FROM json_each(?)) AND series = ? ORDER BY id'
    const rows = file.read(() => file.all<{ id: number; hour: number }>(sql, JSON.stringify(hours), series.id)) ?? []
    const recent = [...series.runs]
      .filter(([hour]) => hours.includes(hour))
      .map(([hour, { bytes }]) => ({ hour, bytes }))
    for (const part of [...rows, ...recent].sort((a, b) => a.hour - b.hour)) {
      const bytes = 'bytes' in part ? part.bytes : file.read(() => this.#chunk(part.id))
      if (bytes) yield { series: key, hour: part.hour, bytes }
    }
  }

  *list(): Generator<StoredSeries> {
    const { file } = this
    const hours =
      file.read(() => [...this.#numbers('SELECT DISTINCT hour AS number FROM chunks'), ...this.#unpackedHours()]) ?? []
    const rising = [...new Set(hours)].sort((a, b) => a - b)
    for (const series of this.#series?.keys() ?? []) yield { series, hours: rising }
  }

  survey(): Survey {
    const { file } = this
    const work = (): Survey => {
      const edges = ['min', 'max'].flatMap((edge) => this.#numbers(`SELECT ${edge}(hour) AS number FROM chunks`))
      const hours = [...edges, ...this.#unpackedHours()]
      const isSaved = file.all("SELECT 1 FROM sqlite_schema WHERE name = 'retention'").length > 0
      const [saved] = isSaved ? file.all<{ text: string }>('SELECT text FROM retention') : []
      return {
        ...(hours.length > 0 && { oldest: Math.min(...hours), newest: Math.max(...hours) }),
        retention: saved?.text,
      }
    }
    return file.read(work) ?? {}
  }

  endOfRun(first: number, furthest: number): number | undefined {
    return this.file.read(() => {
      const unpacked = this.#unpackedHours()
      const rowsOf = (hour: number, most: number): number[] =>
        this.#numbers('SELECT id AS number FROM chunks WHERE hour = ? LIMIT ?', hour, most)
      const isStored = (hour: number): boolean => unpacked.has(hour) || rowsOf(hour, 1).length > 0
      let last = first
      while (last < furthest && isStored(last + 1)) last++
      if (!isStored(last)) return undefined
      let latest = 0
      const take = (bytes: Buffer | undefined): void => {
        if (bytes) latest = Math.max(latest, latestIn({ series: '', hour: last, bytes }))
      }
      for (const id of rowsOf(last, -1)) take(this.#chunk(id))
      for (const { runs } of this.#load().values()) take(runs.get(last)?.bytes)
      return latest
    })
  }

  saveRetention(text: string): void {
    const { file } = this
    file.write(() => {
      file.run(RETENTION)
      file.run('REPLACE INTO retention VALUES (1, ?)', text)
    }, true)
  }

  maintain(firstKept: number, present: number): boolean {
    if (!this.file.read(() => this.#load())) return false
    // Deleting comes first, because on a full disk it makes the room for packing.
    return (
      this.#expireChunks(firstKept) ||
      this.#expireJournal(firstKept) ||
      this.#expireSeries(firstKept) ||
      this.#pack(present)
    )
  }

  /** The column `number` of each row that has one. */
  #numbers(sql: string, ...parameters: number[]): number[] {
    return this.file.all<{ number: number | null }>(sql, ...parameters).flatMap(({ number }) => number ?? [])
  }

  #unpackedHours(): Set<number> {
    const hours = new Set<number>()
    for (const { runs } of this.#load().values()) for (const hour of runs.keys()) hours.add(hour)
    return hours
  }

  #chunk(id: number): Buffer | undefined {
    const [row] = this.file.all<Checked>('SELECT id, checksum, data FROM chunks WHERE id = ?', id)
    return row && this.#verified(row)
  }

  #verified({ checksum, data }: Checked): Buffer {
    const bytes = Buffer.from(data)
    if (crc32(bytes) !== checksum) throw damaged(this.file.name)
    return bytes
  }

  #load(): Map<string, Series> {
    if (this.#series) return this.#series
    const { file } = this
    const rows = file.all<Omit<Series, 'runs'>>('SELECT * FROM series')
    const byId = new Map(rows.map((row) => [row.id, { ...row, key: JSON.parse(row.key) as string, runs: new Map() }]))
    this.#rows = []
    for (const row of file.all<Checked>('SELECT * FROM journal ORDER BY id')) {
      const entries = [...readEntries(this.#verified(row))]
      for (const entry of entries) {
        const series = byId.get(entry.id)
        if (series && row.id > series.packed) this.#remember(series, entry)
      }
      this.#noteRow(row.id, entries)
    }
    this.#series = new Map([...byId.values()].map((series) => [series.key, series]))
    return this.#series
  }

  #noteRow(id: number, entries: JournalEntry[]): void {
    this.#rows.push({ id, hour: entries.reduce((latest, { hour }) => Math.max(latest, hour), 0) })
    this.#journal.last = id
  }

  #remember({ runs }: Series, { hour, bytes }: JournalEntry): void {
    const run = runs.get(hour) ?? new Run()
    runs.set(hour, run)
    run.add(bytes)
    this.#journal.size += bytes.length + ENTRY_HEAD
    this.#journal.hour = Math.min(this.#journal.hour, hour)
  }

  /** One step, if the journal is large or has hours before `present`. Returns whether it did anything. */
  #pack(present: number): boolean {
    const { file } = this
    const { last, size, hour } = this.#journal
    if (!this.#packing) {
      if (size < LARGEST_JOURNAL / 2 && hour >= present) return false
      this.#packing = { series: [...this.#load().values()].filter(({ runs }) => runs.size > 0), through: last }
      this.#journal = { last, size: 0, hour: Number.POSITIVE_INFINITY }
    }
    const { series, through } = this.#packing
    const step = nextStep(series)
    const latest = ({ hour, runs }: Series): number => [...runs.keys()].reduce((a, b) => Math.max(a, b), hour)
    file.write(() => {
      for (const one of step) {
        for (const [hour, { bytes }] of one.runs) {
          const sql = 'INSERT INTO chunks (hour, series, checksum, data) VALUES (?, ?, ?, ?)'
          file.run(sql, hour, one.id, crc32(bytes), bytes)
        }
        file.run('UPDATE series SET packed = ?, hour = ? WHERE id = ?', last, latest(one), one.id)
      }
      if (step.length === series.length) file.run('DELETE FROM journal WHERE id <= ?', through)
    })
    for (const one of series.splice(0, step.length))
      Object.assign(one, { packed: last, hour: latest(one), runs: new Map() })
    if (series.length > 0) return true
    this.#packing = undefined
    this.#rows = this.#rows.filter(({ id }) => id > through)
    return true
  }

  /** Each of these is one step of deleting what lies before an hour, and returns whether it did anything. */
  #expireChunks(hour: number): boolean {
    const { file } = this
    const old = 'SELECT id FROM chunks WHERE hour < ? LIMIT ?'
    if (!file.read(() => file.all(old, hour, 1))?.length) return false
    this.#deleteSome((most) => file.run(`DELETE FROM chunks WHERE id IN (${old})`, hour, most))
    return true
  }

  /** To pack such samples first would need room, which a full disk does not have. */
  #expireJournal(firstKept: number): boolean {
    const kept = this.#rows.findIndex(({ hour }) => hour >= firstKept)
    const old = kept < 0 ? this.#rows.length : kept
    if (old > 0) {
      const count = this.#deleteSome((most) => {
        const rows = this.#rows.slice(0, Math.min(old, most))
        this.file.run('DELETE FROM journal WHERE id <= ?', rows.at(-1)?.id as number)
        return rows.length
      })
      this.#rows.splice(0, count)
    }
    for (const { runs } of this.#load().values()) {
      for (const [hour, { bytes }] of runs) {
        if (hour < firstKept && runs.delete(hour)) this.#journal.size = Math.max(0, this.#journal.size - bytes.length)
      }
    }
    if (this.#rows.length === 0) {
      this.#journal = { ...this.#journal, size: 0, hour: Number.POSITIVE_INFINITY }
      this.#packing = undefined
    }
    return old > 0
  }

  /** A deletion takes room in the log by its rows, so on a full disk a smaller one may succeed. */
  #deleteSome<Result>(work: (most: number) => Result): Result {
    for (let most = STEP; ; most = Math.ceil(most / 10)) {
      try {
        return this.file.write(() => work(most), true)
      } catch (error) {
        if (most === 1) throw error
      }
    }
  }

  #expireSeries(hour: number): boolean {
    const { file } = this
    const known = this.#load()
    const gone = [...known.values()].filter((series) => series.hour < hour && series.runs.size === 0).slice(0, STEP)
    if (gone.length === 0) return false
    const ids = JSON.stringify(gone.map(({ id }) => id))
    file.write(() => file.run('DELETE FROM series WHERE id IN (SELECT value FROM json_each(?))', ids), true)
    for (const { key } of gone) known.delete(key)
    return true
  }
}

function nextStep(series: Series[]): Series[] {
  let count = 0
  for (let size = 0; count < Math.min(series.length, STEP) && size < STEP_BYTES; count++) {
    for (const { bytes } of (series[count] as Series).runs.values()) size += bytes.length
  }
  return series.slice(0, count)
}
