// Takes secrets out of a listener's words, in each form that callers get them. docs/commands.md has the rules.
import type { Codec } from '../dialect/codec.js'
import type { Readout } from '../dialect/message.js'
import type { Showing } from '../dialect/quoting-error.js'
import { isNullWhenMasked, type Reach, SHORTEST_SECRET } from '../dialect/secrets.js'
import type { Reply, Value, ValueInfo, Values } from '../messages.js'
import { bytesToText, Cover, MASK, textToBytes } from '../template/index.js'
import { lowerCase } from '../template/parts.js'
import { entryOf } from '../template/values/spec.js'
import { type Place, type Sought, search } from './search.js'
import { encodingsOf, type Secret, type Spellings } from './secret.js'

/** How much of a slot's line is kept to each side of it. */
const CONTEXT = 16
/** Each place costs one search of the whole reply. With more, all of its text is masked. */
const MOST_PLACES = 256

const itemsOf = (value: Value | undefined): Value[] => (Array.isArray(value) ? value : [value ?? null])
const isNumeric = (info: ValueInfo | undefined): boolean => info?.type === 'integer' || info?.type === 'number'
const isText = ({ type }: ValueInfo): boolean => type === 'text' || type === 'json'

const isNothing = (sought: readonly Sought[]): boolean => sought.every(({ spellings }) => spellings.length === 0)

function placeOf(text: string, start: number, end: number): Place {
  const before = /[^\r\n]*$/.exec(text.slice(Math.max(0, start - CONTEXT), start))?.[0] ?? ''
  const behind = /^[^\r\n]*/.exec(text.slice(end, end + CONTEXT))?.[0] ?? ''
  return { text: before + text.slice(start, end) + behind, start: before.length, end: before.length + end - start }
}

/** What one mask hides. The less a secret has to do with the request, the more readings are spared. */
export interface MaskRules {
  /** The request held these, so they are also found inside a longer number, unless that is a reading. */
  readonly own?: readonly Secret[]
  /** The settings declare these. Like the request's own, they make a value null that holds one. */
  readonly declared?: readonly Secret[]
  /** Other calls' secrets, and a login's variables. They touch no number or label that a slot has read. */
  readonly others?: readonly Secret[]
  /** The values that may be null, as callers have been told. */
  readonly reach: Reach
  /** Decides on the text of a secret slot. */
  hidesSlot(text: string): boolean
}

export class Mask implements Showing {
  private readonly rules: MaskRules
  private readonly codec: Codec
  private readonly readouts: readonly Readout[]
  /** The own, the declared and the other secrets, in that order. */
  private readonly texts: Sought[]
  private readonly numbers = new Set<number>()
  /** For each readout, the values that are masked whole. */
  private readonly withheld = new Map<Readout, Set<string>>()
  /** Where those values stand. */
  private readonly places = new Map<string, Place>()
  private readings: Set<string> | undefined = undefined

  /** `readouts` are what templates have read in the words. */
  constructor(rules: MaskRules, codec: Codec, readouts: readonly Readout[]) {
    this.rules = rules
    this.codec = codec
    this.readouts = readouts
    this.texts = this.sought('texts')
    for (const { number } of [...(rules.own ?? []), ...(rules.declared ?? [])]) {
      if (number !== undefined) this.numbers.add(number)
    }
    for (const readout of readouts) this.inspect(readout)
  }

  get isEmpty(): boolean {
    return isNothing(this.texts) && this.withheld.size === 0 && this.places.size === 0
  }

  /** What is searched for in bytes, one character a byte and in lower case. */
  get byteSpellings(): string[] {
    return this.sought('bytes').flatMap(({ spellings }) => spellings)
  }

  text(text: string): string {
    return this.coverOf(text).masked()
  }

  /** With `keepsSize`, each byte of a secret becomes `*`, so that the bytes behind it keep their offsets. */
  bytes(bytes: Uint8Array, keepsSize: boolean): Uint8Array {
    const cover = this.coverOfBytes(bytesToText(bytes))
    return cover.touches() ? (textToBytes(keepsSize ? cover.filled() : cover.masked()) as Uint8Array) : bytes
  }

  /** The bytes of a request, in which no number is a reading. */
  request(bytes: Uint8Array): Uint8Array {
    const cover = search(bytesToText(bytes), [{ spellings: this.byteSpellings, spares: () => false }])
    return cover.touches() ? (textToBytes(cover.masked()) as Uint8Array) : bytes
  }

  /** In `text`, each character is one byte. */
  coverOfBytes(text: string): Cover {
    if (this.places.size > MOST_PLACES) return new Cover(text).hide(0, text.length)
    const { charset } = this.codec
    const places = [...this.places.values()].flatMap(({ text, start, end }) => {
      const sizeOf = (part: string): number => (charset.encode(part) ?? part).length
      const encoded = { start: sizeOf(text.slice(0, start)), end: sizeOf(text.slice(0, end)) }
      // A command with `encoding: binary` reads bytes, whatever the target's charset is.
      return encodingsOf(text, charset).map((bytes) => ({
        text: bytes,
        ...(bytes === text ? { start, end } : encoded),
      }))
    })
    return search(text, this.sought('bytes'), places)
  }

  /** The same object, unless it holds a secret. */
  reply(reply: Reply): Reply {
    const { text, fields, base64, values, rows } = reply
    const shown = { ...reply }
    const cover = text === undefined ? undefined : this.coverOf(text)
    if (cover) shown.text = cover.masked()
    if (fields) shown.fields = this.fields(fields, text ?? '', cover)
    if (base64) {
      shown.base64 = this.codec.base64(this.bytes(textToBytes(atob(base64)) as Uint8Array, text === undefined))
    }
    if (values) {
      const own = this.readouts.find(({ reading }) => reading.values === values)
      shown.values = this.values(values, own, this.texts)
    }
    if (rows) shown.rows = this.rows(rows)
    const isSame =
      shown.text === text &&
      shown.base64 === base64 &&
      shown.values === values &&
      (fields ?? []).every((field, index) => shown.fields?.[index] === field) &&
      (rows ?? []).every((row, index) => shown.rows?.[index] === row)
    return isSame ? reply : { ...shown, masked: true }
  }

  private sought(form: keyof Spellings): Sought[] {
    const { own, declared, others } = this.rules
    const spell = (secrets: readonly Secret[] = []): string[] => {
      // This runs for every reply, and `flatMap` takes several times as long.
      const all: string[] = []
      for (const secret of secrets) for (const one of secret.spellingsIn(this.codec.charset)[form]) all.push(one)
      return all
    }
    return [
      { spellings: spell(own), spares: (found, isLonger) => isLonger && (found.includes('.') || this.isRead(found)) },
      { spellings: spell(declared), spares: (found, isLonger) => isLonger || this.straddles(found) },
      { spellings: spell(others), spares: (found, isLonger) => isLonger || this.isRead(found) },
    ]
  }

  /** Notes the values that are secret as a whole: those of secret slots, and numbers that equal a secret. */
  private inspect(readout: Readout): void {
    const { hidesSlot, reach } = this.rules
    const { text, values, spans, secrets = [] } = readout.reading
    if (this.numbers.size === 0 && secrets.length === 0 && !spans.some(({ secret }) => secret)) return
    const withheld = new Set<string>()
    const note = (place: Place): unknown => place.start < place.end && this.places.set(JSON.stringify(place), place)
    for (const info of readout.infos) {
      const value = entryOf(values, info.name) ?? null
      const isSecret = info.secret
        ? value !== null && hidesSlot(String(value))
        : isNumeric(info) && isNullWhenMasked(info, reach) && itemsOf(value).some((item) => this.isSecretNumber(item))
      if (isSecret) withheld.add(info.name)
    }
    for (const { name, start, end, secret } of spans) {
      if (!withheld.has(name) && !(secret && hidesSlot(text.slice(start, end).trim()))) continue
      withheld.add(name)
      note(placeOf(text, start, end))
    }
    if (withheld.size === 0) return
    this.withheld.set(readout, withheld)
    // A JSON reply has no slots.
    if (spans.length === 0) for (const secret of secrets) note({ text: secret, start: 0, end: secret.length })
  }

  private coverOf(text: string): Cover {
    if (this.places.size > MOST_PLACES) return new Cover(text).hide(0, text.length)
    return search(text, this.texts, [...this.places.values()])
  }

  private isSecretNumber(value: Value): boolean {
    return value !== null && this.numbers.has(Number(value))
  }

  /** Whether a slot that is not secret, text or bytes has read this, whole or as one of its numbers. */
  private isRead(found: string): boolean {
    this.readings ??= new Set(
      this.readouts.flatMap(({ reading: { text, spans, values }, infos }) => {
        const names = infos
          .filter((info) => !info.secret && !isText(info) && info.type !== 'bytes')
          .map(({ name }) => name)
        const slots = spans.filter(({ name }) => names.includes(name)).map(({ start, end }) => text.slice(start, end))
        const numbers = names.map((name) => values[name]).filter((value) => typeof value === 'number')
        const digits = [...slots, ...numbers].join(' ').match(/\d+(?:\.\d+)?/g) ?? []
        return [...slots.map((slot) => lowerCase(slot.trim())), ...digits]
      }),
    )
    return this.readings.has(found)
  }

  /** Whether these are the bytes of a small binary number that no one slot holds. Neighbouring slots spell such by chance. */
  private straddles(found: string): boolean {
    if (!found.includes('\0') || found.replaceAll('\0', '').length >= SHORTEST_SECRET) return false
    const holds = ({ reading: { text, spans } }: Readout): boolean =>
      spans.some(({ start, end }) => lowerCase(text.slice(start, end)).includes(found))
    return this.readouts.length > 0 && !this.readouts.some(holds)
  }

  /** By their places in the text, since a secret may hold the separator. */
  private fields(fields: readonly string[], text: string, cover: Cover | undefined): string[] {
    let from = 0
    return fields.map((field) => {
      const at = text.indexOf(field, from)
      if (!cover || at < 0) return this.text(field)
      from = at + field.length
      return cover.masked(at, from)
    })
  }

  /** One search of the whole table leaves the few spellings, or none, that each row must be searched for. */
  private rows(rows: Values[]): Values[] {
    const texts = this.readouts.map(({ reading }) => reading.text)
    for (const { reading } of this.readouts) {
      // A slot may have taken escapes out of its text.
      for (const value of Object.values(reading.values)) {
        if (typeof value !== 'number' && !reading.text.includes(`${value}`)) texts.push(`${value}`)
      }
    }
    const all = lowerCase(texts.join('\n'))
    const sought = this.texts.map((one) => ({ ...one, spellings: one.spellings.filter((text) => all.includes(text)) }))
    if (isNothing(sought) && this.withheld.size === 0) return rows
    const readouts = new Map(this.readouts.map((one) => [one.reading.values, one]))
    return rows.map((row) => this.values(row, readouts.get(row), sought))
  }

  /** The values of several steps have no one readout. Each then comes from the last step that read it. */
  private values(values: Values, own: Readout | undefined, sought: readonly Sought[]): Values {
    const covers = new Map<Readout, Cover>()
    let shown = values
    for (const [name, value] of Object.entries(values)) {
      const readout =
        own ?? this.readouts.findLast(({ reading, isRow }) => !isRow && Object.hasOwn(reading.values, name))
      if (readout && !covers.has(readout)) covers.set(readout, search(readout.reading.text, sought))
      const masked = readout
        ? this.value(name, value, readout, covers.get(readout) as Cover, sought)
        : this.json(value, sought)
      if (masked !== value) shown = { ...shown, [name]: masked }
    }
    return shown
  }

  /** `cover` is that of the readout's text. */
  private value(name: string, value: Value, readout: Readout, cover: Cover, sought: readonly Sought[]): Value {
    const info = readout.infos.find((one) => one.name === name)
    const { text, spans } = readout.reading
    const touchedBy = (by: Cover) => spans.find((span) => span.name === name && by.touches(span.start, span.end))
    const touched = touchedBy(cover)
    const isWithheld = this.withheld.get(readout)?.has(name) === true
    if (value === null || !info) return this.json(value, sought)
    if (!isText(info)) {
      if (!isNullWhenMasked(info, this.rules.reach)) return value
      const nulling = info.type === 'bytes' ? sought : sought.slice(0, 2)
      return isWithheld || (touched && touchedBy(search(text, nulling))) ? null : value
    }
    const whole = info.list && Array.isArray(value) ? value.map(() => MASK) : MASK
    if (isWithheld) return whole
    // A secret may lie across several slots.
    if (touched && text.slice(touched.start, touched.end) === value) return cover.masked(touched.start, touched.end)
    const masked = this.json(value, sought)
    return touched && masked === value ? whole : masked
  }

  /** The same value, unless it holds a secret. */
  private json(value: Value, sought: readonly Sought[]): Value {
    if (typeof value === 'string') return search(value, sought).masked()
    if (typeof value === 'number') return this.isSecretNumber(value) ? MASK : value
    if (typeof value !== 'object' || value === null) return value
    const entries = Object.entries(value)
    const shown = entries.map(
      ([key, item]) => [Array.isArray(value) ? key : this.json(key, sought), this.json(item, sought)] as const,
    )
    if (shown.every(([key, item], index) => key === entries[index]?.[0] && item === entries[index][1])) return value
    return Array.isArray(value) ? shown.map(([, item]) => item) : Object.fromEntries(shown)
  }
}
