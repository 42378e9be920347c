// One secret, and the spellings in which a listener may repeat it.
import { type Charset, utf8 } from '../charset.js'
import { isSearchable, SHORTEST_SECRET } from '../dialect/secrets.js'
import { bytesToText, textToBytes } from '../template/index.js'
import { lowerCase } from '../template/parts.js'

/** A longer secret is searched for only as it stands. */
const LONGEST_RESPELLED = 256
const NUMBER = /^[+-]?\d+(\.\d+)?$/
const XML_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;' }

/** In lower case. In `bytes` each character is one byte. */
export interface Spellings {
  readonly texts: readonly string[]
  readonly bytes: readonly string[]
}

/** A text's bytes, one character each: in the target's charset, in UTF-8 and in Latin-1, as far as those can write it. */
export function encodingsOf(text: string, charset: Charset): string[] {
  const all = [charset.encode(text), utf8.encode(text), textToBytes(text)]
  return [...new Set(all.flatMap((bytes) => (bytes ? bytesToText(bytes) : [])))]
}

function inHex(bytes: string): string[] {
  const pairs = [...bytes].map((byte) => byte.charCodeAt(0).toString(16).padStart(2, '0'))
  return [pairs.join(''), pairs.join(' ')]
}

/** Alone, and at each of the three places where it can begin inside longer data. */
function inBase64(bytes: string): string[] {
  const inside = [0, 1, 2].map((shift) =>
    btoa('\0'.repeat(shift) + bytes).slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes.length) * 4) / 3)),
  )
  // A few characters of base64, in any letter case, occur by chance.
  return [btoa(bytes), ...inside].filter(({ length }) => length >= 2 * SHORTEST_SECRET)
}

function respell(text: string, charset: Charset): string[] {
  const encodings = encodingsOf(text, charset)
  const json = JSON.stringify(text).slice(1, -1)
  return [
    text.toUpperCase(),
    text.toLowerCase(),
    json,
    json.replace(/[^\0-\x7f]/g, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`),
    ...(utf8.encode(text) ? [encodeURIComponent(text)] : []),
    ...[/[&<>]/g, /[&<>"']/g].map((marks) => text.replace(marks, (mark) => XML_ENTITIES[mark] as string)),
    // A command with `encoding: binary` reads its slots from bytes, one character each.
    ...encodings,
    ...encodings.flatMap((bytes) => [...inHex(bytes), ...inBase64(bytes)]),
    // What the target's charset makes of the secret's bytes in another encoding.
    ...encodings.map((bytes) => charset.decode(textToBytes(bytes) as Uint8Array)).filter((one) => /\w.*\w/s.test(one)),
  ]
}

export class Secret {
  readonly text: string
  /** What it is as a number, if that has enough digits to be searched for: the PIN 0000 must not mask every zero. */
  readonly number: number | undefined
  private spelled: (Spellings & { charset: Charset }) | undefined = undefined

  constructor(text: string) {
    this.text = text
    this.number = NUMBER.test(text) && String(Number(text)).length >= SHORTEST_SECRET ? Number(text) : undefined
  }

  spellingsIn(charset: Charset): Spellings {
    if (this.spelled?.charset === charset) return this.spelled
    const { text } = this
    const others = isSearchable(text) && text.length <= LONGEST_RESPELLED ? respell(text, charset) : []
    const texts = [...new Set([text, ...others.filter(isSearchable)])]
    const bytes = texts.flatMap((one) => encodingsOf(one, charset))
    this.spelled = { charset, texts: [...new Set(texts.map(lowerCase))], bytes: [...new Set(bytes.map(lowerCase))] }
    return this.spelled
  }
}
