// Takes secrets out of a listener's words, in each form that callers get them. docs/commands.md has the rules.
import type { Codec } from '../dialect/codec.js'
import type { Readout } from '../dialect/message.js'
import type { Showing } from '../dialect/quoting-error.js'
import { isNullWhenMasked } from '../dialect/secrets.js'
import type { Reply, Value, ValueInfo, Values } from '../messages.js'
import { bytesToText, Cover, MASK, textToBytes } from '../template/index.js'
import { entryOf } from '../template/values/spec.js'
import { type Place, search } from './search.js'
import { encodingsOf, type Secret } from './secret.js'

/** How much of a slot's line is kept to each side of it. */
const CONTEXT = 16
/** Each place costs one search of the whole reply. With more, all of its text is masked. */
const MOST_PLACES = 256

const itemsOf = (value: Value | undefined): Value[] => (Array.isArray(value) ? value : [value ?? null])
const isNumeric = (info: ValueInfo | undefined): boolean => info?.type === 'integer' || info?.type === 'number'
const hasFraction = (number: string): boolean => number.includes('.')

function placeOf(text: string, start: number, end: number): Place {
  const before = /[^\r\n]*$/.exec(text.slice(Math.max(0, start - CONTEXT), start))?.[0] ?? ''
  const behind = /^[^\r\n]*/.exec(text.slice(end, end + CONTEXT))?.[0] ?? ''
  return { text: before + text.slice(start, end) + behind, start: before.length, end: before.length + end - start }
}

export class Mask implements Showing {
  private readonly secrets: readonly Secret[]
  private readonly codec: Codec
  private readonly readouts: readonly Readout[]
  private readonly texts: string[] = []
  /** For each readout, the values that are masked whole. */
  private readonly withheld = new Map<Readout, Set<string>>()
  /** Where those values stand. */
  private readonly places = new Map<string, Place>()
  private readings: Set<string> | undefined = undefined

  /** `readouts` are what templates have read in the words. `hidesSlot` decides on the text of a secret slot. */
  constructor(
    secrets: readonly Secret[],
    codec: Codec,
    readouts: readonly Readout[],
    hidesSlot: (text: string) => boolean,
  ) {
    this.secrets = secrets
    this.codec = codec
    this.readouts = readouts
    // This runs for every reply, and `flatMap` takes several times as long.
    for (const secret of secrets) for (const text of secret.spellingsIn(codec.charset).texts) this.texts.push(text)
    for (const readout of readouts) this.inspect(readout, hidesSlot)
  }

  get isEmpty(): boolean {
    return this.secrets.length === 0 && this.withheld.size === 0 && this.places.size === 0
  }

  /** What is searched for in bytes, one character a byte and in lower case. */
  get byteSpellings(): string[] {
    return this.secrets.flatMap((secret) => secret.spellingsIn(this.codec.charset).bytes)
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
    const cover = search(bytesToText(bytes), this.byteSpellings, [], () => false)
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
    return search(text, this.byteSpellings, places, (number) => this.isReading(number))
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
    const readouts = new Map(values || rows ? this.readouts.map((one) => [one.reading.values, one]) : [])
    if (values) shown.values = this.values(values, readouts.get(values))
    if (rows) shown.rows = rows.map((row) => this.values(row, readouts.get(row)))
    const isSame =
      shown.text === text &&
      shown.base64 === base64 &&
      shown.values === values &&
      (fields ?? []).every((field, index) => shown.fields?.[index] === field) &&
      (rows ?? []).every((row, index) => shown.rows?.[index] === row)
    return isSame ? reply : { ...shown, masked: true }
  }

  /** Notes the values that are secret as a whole: those of secret slots, and numbers that equal a secret. */
  private inspect(readout: Readout, hidesSlot: (text: string) => boolean): void {
    const { text, values, spans, secrets = [] } = readout.reading
    const withheld = new Set<string>()
    const note = (place: Place): unknown => place.start < place.end && this.places.set(JSON.stringify(place), place)
    for (const info of readout.infos) {
      const value = entryOf(values, info.name) ?? null
      const isSecret = info.secret
        ? value !== null && hidesSlot(String(value))
        : isNumeric(info) && itemsOf(value).some((item) => this.isSecretNumber(item))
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
    return search(text, this.texts, [...this.places.values()], (number) => this.isReading(number))
  }

  private isSecretNumber(value: Value): boolean {
    return value !== null && this.secrets.some(({ number }) => number === Number(value))
  }

  /** Whether a number has a fraction, or a template has read its digits as one number. */
  private isReading(number: string): boolean {
    if (hasFraction(number)) return true
    this.readings ??= new Set(
      this.readouts.flatMap(({ reading: { text, spans, values }, infos }) => {
        const isNumber = (name: string): boolean => isNumeric(infos.find((info) => info.name === name))
        const slots = spans.filter(({ name }) => isNumber(name)).map(({ start, end }) => text.slice(start, end))
        const numbers = Object.values(values).filter((value) => typeof value === 'number')
        return [...slots, ...numbers].join(' ').match(/\d+/g) ?? []
      }),
    )
    return this.readings.has(number)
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

  /** The values of several steps have no one readout. Each then comes from the last step that read it. */
  private values(values: Values, own: Readout | undefined): Values {
    const covers = new Map<Readout, Cover>()
    let shown = values
    for (const [name, value] of Object.entries(values)) {
      const readout =
        own ?? this.readouts.findLast(({ reading, isRow }) => !isRow && Object.hasOwn(reading.values, name))
      if (readout && !covers.has(readout)) {
        const isReading = (number: string): boolean => this.isReading(number)
        covers.set(readout, search(readout.reading.text, this.texts, [], isReading))
      }
      const masked = readout ? this.value(name, value, readout, covers.get(readout) as Cover) : this.json(value)
      if (masked !== value) shown = { ...shown, [name]: masked }
    }
    return shown
  }

  /** `cover` is that of the readout's text. */
  private value(name: string, value: Value, readout: Readout, cover: Cover): Value {
    const info = readout.infos.find((one) => one.name === name)
    const { text, spans } = readout.reading
    const touched = spans.find((span) => span.name === name && cover.touches(span.start, span.end))
    const isWithheld = this.withheld.get(readout)?.has(name) === true
    if (value === null || !info) return this.json(value)
    if (isNullWhenMasked(info)) return isWithheld || (touched && !info.secret) ? null : value
    if (info.type !== 'text' && info.type !== 'json') return value
    const whole = info.list && Array.isArray(value) ? value.map(() => MASK) : MASK
    if (isWithheld) return whole
    // A secret may lie across several slots.
    if (touched && text.slice(touched.start, touched.end) === value) return cover.masked(touched.start, touched.end)
    const masked = this.json(value)
    return touched && masked === value ? whole : masked
  }

  /** The same value, unless it holds a secret. */
  private json(value: Value): Value {
    if (typeof value === 'string') return search(value, this.texts, [], hasFraction).masked()
    if (typeof value === 'number') return this.isSecretNumber(value) ? MASK : value
    if (typeof value !== 'object' || value === null) return value
    const entries = Object.entries(value)
    const shown = entries.map(([key, item]) => [Array.isArray(value) ? key : this.json(key), this.json(item)] as const)
    if (shown.every(([key, item], index) => key === entries[index]?.[0] && item === entries[index][1])) return value
    return Array.isArray(value) ? shown.map(([, item]) => item) : Object.fromEntries(shown)
  }
}
