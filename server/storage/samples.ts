// Samples as bytes, alike in SQLite and in Redis. All numbers are little-endian.
//
//   | 32 bits: 22 of milliseconds into the hour, above 10 of kind | what the kind needs |
//
//   0, 1, 2    null, false, true    nothing
//   3          any number           a double
//   8 to 14    a short decimal      16 bits, signed, with 0 to 6 decimal places
//   16 to 22   a long decimal       32 bits, likewise
//   32 and up  a label              the kind less 32 is its length in UTF-8
import type { Chunk } from './backend.js'
import { type Batch, DamagedRecord, type SampleValue } from './types.js'

export const HOUR = 3_600_000

const HEAD = 4
const KINDS = 1024
const CONSTANTS = [null, false, true]
const DOUBLE = 3
const SHORT = 8
const LONG = 16
const LABEL = 32
/** In bytes. */
export const LONGEST_TEXT = KINDS - 1 - LABEL
const POWERS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6]

export const hourOf = (time: number): number => Math.floor(time / HOUR)

function sizeOf(kind: number): number {
  if (kind >= LABEL) return HEAD + kind - LABEL
  return HEAD + (kind >= LONG ? 4 : kind >= SHORT ? 2 : kind === DOUBLE ? 8 : 0)
}

/** A number is a decimal only if it reads back as exactly the same. */
function kindOf(value: SampleValue): number {
  if (typeof value === 'string') return LABEL + Buffer.byteLength(value)
  if (typeof value !== 'number') return CONSTANTS.indexOf(value)
  const places = POWERS.findIndex((power) => Object.is((Math.round(value * power) | 0) / power, value))
  if (places < 0) return DOUBLE
  return (Math.abs(value) * (POWERS[places] as number) < 32_767 ? SHORT : LONG) + places
}

function encode(indexes: number[], { times, values }: Batch): Buffer {
  const kinds = indexes.map((index) => kindOf(values[index] as SampleValue))
  const bytes = Buffer.allocUnsafe(kinds.reduce((size, kind) => size + sizeOf(kind), 0))
  let at = 0
  indexes.forEach((index, position) => {
    const kind = kinds[position] as number
    const value = values[index]
    bytes.writeUInt32LE(((times[index] as number) % HOUR) * KINDS + kind, at)
    if (typeof value === 'string') bytes.write(value, at + HEAD)
    else if (kind === DOUBLE) bytes.writeDoubleLE(value as number, at + HEAD)
    else if (kind >= SHORT) {
      bytes.writeIntLE(Math.round((value as number) * (POWERS[kind % 8] as number)), at + HEAD, sizeOf(kind) - HEAD)
    }
    at += sizeOf(kind)
  })
  return bytes
}

/** One chunk for each series and hour. The same batch always gives the same chunks, in the same order. */
export function chunksOf(batch: Batch): Chunk[] {
  const hours = new Map<number, Map<string, number[]>>()
  batch.series.forEach((series, index) => {
    const hour = hourOf(batch.times[index] as number)
    const groups = hours.get(hour) ?? new Map<string, number[]>()
    hours.set(hour, groups)
    if (!groups.get(series)?.push(index)) groups.set(series, [index])
  })
  return [...hours].flatMap(([hour, groups]) =>
    [...groups].map(([series, indexes]) => ({ series, hour, bytes: encode(indexes, batch) })),
  )
}

/** How many of these bytes are whole samples. */
export function wholeLength(bytes: Buffer): number {
  let at = 0
  while (at + HEAD <= bytes.length) {
    const end = at + sizeOf(bytes.readUInt32LE(at) % KINDS)
    if (end > bytes.length) break
    at = end
  }
  return at
}

/** Whether no sample of these chunks, which are of one hour, is earlier than the one before it. */
export function isInOrder(chunks: Chunk[]): boolean {
  let latest = 0
  for (const { bytes } of chunks) {
    for (let at = 0; at + HEAD <= bytes.length; ) {
      const head = bytes.readUInt32LE(at)
      if (head >>> 10 < latest) return false
      latest = head >>> 10
      at += sizeOf(head & (KINDS - 1))
    }
  }
  return true
}

/** The time of the chunk's latest sample. */
export function latestIn(chunk: Chunk): number {
  let latest = 0
  readSamples(chunk, (time) => {
    latest = Math.max(latest, time)
  })
  return latest
}

const damaged = (): DamagedRecord => new DamagedRecord('the stored history is damaged')

export function readSamples({ hour, bytes }: Chunk, take: (time: number, value: SampleValue) => void): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  let label = ''
  for (let at = 0; at < bytes.length; ) {
    if (at + HEAD > bytes.length) throw damaged()
    const head = view.getUint32(at, true)
    const kind = head & (KINDS - 1)
    const start = at + HEAD
    at += sizeOf(kind)
    if (at > bytes.length || head >>> 10 >= HOUR) throw damaged()
    let value: SampleValue | undefined
    if (kind >= LABEL) value = label = spells(label, bytes, start, at) ? label : bytes.toString('utf8', start, at)
    else if (kind >= LONG + POWERS.length || kind === SHORT + POWERS.length) value = undefined
    else if (kind >= LONG) value = view.getInt32(start, true) / (POWERS[kind - LONG] as number)
    else if (kind >= SHORT) value = view.getInt16(start, true) / (POWERS[kind - SHORT] as number)
    else value = kind === DOUBLE ? view.getFloat64(start, true) : CONSTANTS[kind]
    if (value === undefined) throw damaged()
    take(hour * HOUR + (head >>> 10), value)
  }
}

/** A label mostly repeats the one before, and comparing ASCII costs far less than decoding it. */
function spells(label: string, bytes: Buffer, start: number, end: number): boolean {
  if (label.length !== end - start) return false
  for (let at = start; at < end; at++) {
    const code = label.charCodeAt(at - start)
    if (code > 127 || code !== bytes[at]) return false
  }
  return true
}
