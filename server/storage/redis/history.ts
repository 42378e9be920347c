// History in Redis: a string for each series and hour, which grows by APPEND. No key expires by itself, because Redis
// would believe any jump of its clock. `hours` scores each stored hour by its latest sample, and `keys:HOUR` lists its keys.
import { randomBytes } from 'node:crypto'
import type { Chunk, HistoryBackend, StoredSeries, Survey } from '../backend.js'
import { HOUR, hourOf, latestIn, wholeLength } from '../samples.js'
import type { Connection } from './connection.js'

/** Redis does nothing else during a script, and leases depend on it. This many take about a millisecond. */
const CHUNKS_PER_WRITE = 250
const WRITES_PER_BATCH = 1000
const HOURS_PER_READ = 64
const BYTES_PER_READ = 256 << 10

const nameOf = (series: string, hour: number): string => `history:${hour}:${series}`
const indexOf = (hour: number): string => `keys:${hour}`
const numberOf = (text: string | null | undefined): number | undefined => (text ? Number(text) : undefined)

/** Undefined for the name of any other key. */
function chunkNamed(name: string): Omit<Chunk, 'bytes'> | undefined {
  const [, hour, series = ''] = /^history:(\d+):(.*)$/s.exec(name) ?? []
  return hour === undefined ? undefined : { series, hour: Number(hour) }
}

export class RedisHistory implements HistoryBackend {
  readonly #connection: Connection
  readonly #writer = `writer:${randomBytes(6).toString('hex')}`
  /** Where the search for the keys of earlier releases stands. */
  #cursor = '0'

  constructor(connection: Connection) {
    this.#connection = connection
  }

  async append(batch: number, chunks: Chunk[]): Promise<void> {
    for (let write = 0; write * CHUNKS_PER_WRITE < chunks.length; write++) {
      const part = chunks.slice(write * CHUNKS_PER_WRITE, (write + 1) * CHUNKS_PER_WRITE)
      await this.#connection.run(
        'appendSamples',
        [this.#writer, 'hours', ...part.flatMap(({ series, hour }) => [nameOf(series, hour), indexOf(hour)])],
        [batch * WRITES_PER_BATCH + write, ...part.flatMap((chunk) => [chunk.bytes, chunk.hour, latestIn(chunk)])],
      )
    }
  }

  async *read(series: string, hours: number[]): AsyncGenerator<Chunk, undefined> {
    await this.#connection.run('checkFormat', [])
    for (let first = 0; first < hours.length; first += HOURS_PER_READ) {
      const page = hours.slice(first, first + HOURS_PER_READ)
      const starts = await Promise.all(page.map((hour) => this.#bytes(series, hour, 0)))
      for (const [index, hour] of page.entries()) {
        let bytes = starts[index] as Buffer
        for (let offset = 0; bytes.length === BYTES_PER_READ; bytes = await this.#bytes(series, hour, offset)) {
          const length = wholeLength(bytes)
          yield { series, hour, bytes: bytes.subarray(0, length) }
          offset += length
        }
        if (bytes.length > 0) yield { series, hour, bytes }
      }
    }
  }

  /** By a search, because the keys of earlier releases may be in no index. */
  async *list(): AsyncGenerator<StoredSeries> {
    await this.#connection.run('checkFormat', [])
    // A search may give a key twice.
    const found = new Map<string, Set<number>>()
    for await (const names of this.#search('history:')) {
      for (const { series, hour } of names.flatMap((name) => chunkNamed(name) ?? [])) {
        found.set(series, (found.get(series) ?? new Set<number>()).add(hour))
      }
    }
    for (const [series, hours] of found) yield { series, hours: [...hours].sort((a, b) => a - b) }
  }

  async clear(): Promise<void> {
    for (const start of ['history:', 'keys:']) {
      for await (const names of this.#search(start))
        if (names.length > 0) await this.#connection.run('deleteKeys', names)
    }
    await this.#connection.run('deleteKeys', ['hours', 'retention'])
  }

  async survey(): Promise<Survey & { isAdopted: boolean }> {
    type Answer = [oldest: string | null, newest: string | null, retention: string | null, seconds: string | null]
    const [oldest, newest, retention, seconds] = await this.#connection.run<Answer>('surveyHistory', [
      'hours',
      'retention',
      'adopted',
    ])
    // Keys of earlier releases are in no index yet. They were to expire by Redis's clock, so that stands in for them.
    const unadopted = seconds ? hourOf(Number(seconds) * 1000) : undefined
    return {
      oldest: numberOf(oldest),
      newest: numberOf(newest) ?? unadopted,
      retention: retention ?? undefined,
      isAdopted: !seconds,
    }
  }

  async endOfRun(first: number, last: number): Promise<number | undefined> {
    return numberOf(await this.#connection.run<string | null>('endOfRun', ['hours'], [first, last]))
  }

  async saveRetention(text: string): Promise<void> {
    await this.#connection.run('setKey', ['retention'], [text])
  }

  async maintain(firstKept: number): Promise<boolean> {
    const { oldest = firstKept, isAdopted } = await this.survey()
    if (oldest < firstKept)
      await this.#connection.run('expireHour', ['hours', indexOf(oldest)], [oldest, CHUNKS_PER_WRITE])
    else if (!isAdopted) await this.#adoptSome()
    return oldest < firstKept || !isAdopted
  }

  /** Earlier releases let their keys expire. One step of putting those under retention. */
  async #adoptSome(): Promise<void> {
    const connection = this.#connection
    const [cursor, names] = await connection.scan(this.#cursor, 'history:', CHUNKS_PER_WRITE)
    const chunks = names.flatMap((name) => chunkNamed(name) ?? [])
    if (chunks.length > 0) {
      await connection.run(
        'adoptChunks',
        ['hours', ...chunks.flatMap(({ series, hour }) => [nameOf(series, hour), indexOf(hour)])],
        chunks.flatMap(({ hour }) => [hour, hour * HOUR]),
      )
    }
    if (cursor === '0') await connection.run('setKey', ['adopted'], [1])
    this.#cursor = cursor
  }

  async *#search(start: string): AsyncGenerator<string[]> {
    let cursor = '0'
    do {
      const [next, names] = await this.#connection.scan(cursor, start, CHUNKS_PER_WRITE)
      cursor = next
      yield names
    } while (cursor !== '0')
  }

  #bytes(series: string, hour: number, offset: number): Promise<Buffer> {
    const connection = this.#connection
    const key = connection.key(nameOf(series, hour))
    return connection.send(() => connection.redis.getrangeBuffer(key, offset, offset + BYTES_PER_READ - 1))
  }
}
