import iconv from 'iconv-lite'
import { type Charset, isWellFormed, utf8 } from '../../protocol/charset.js'
import type { Sequence } from '../../protocol/pipe/sequence.js'
import { asBuffer } from '../transport/memory.js'

/** These carry state from byte to byte, or are no text encodings: frames cannot be found in them. */
const UNFRAMEABLE = /^(utf7|unicode11utf7|utf16$|utf32|ucs4|base64|hex|cesu8)/
/** No multi-byte code page uses a byte below this as a trail byte. */
const LOWEST_TRAIL = 0x30

const everyByte = (input: Sequence): number => input.length

const nodeUtf8: Charset = {
  ...utf8,
  encode: (text) => (isWellFormed(text) ? Buffer.from(text) : undefined),
  decode: (bytes) => asBuffer(bytes).toString(),
}

/** One character a byte, so that delimiters can name any byte. */
const binary: Charset = {
  name: 'binary',
  encode: (text) => (/[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, 'latin1')),
  decode: (bytes) => asBuffer(bytes).toString('latin1'),
  whole: everyByte,
}

const charsets = new Map<string, Charset>([
  ['utf8', nodeUtf8],
  ['unicode11utf8', nodeUtf8],
  ['binary', binary],
])

/** The charset of an `encoding` setting. Throws when there is none, or frames cannot be found in it. */
export function charsetFor(name: string): Charset {
  const key = name.toLowerCase().replace(/[^0-9a-z]/g, '')
  const known = charsets.get(key)
  if (known) return known
  if (UNFRAMEABLE.test(key)) throw new RangeError(`The encoding "${name}" is not supported; for UTF-16 say utf-16le`)
  if (key in Object.prototype || !iconv.encodingExists(key)) throw new RangeError(`There is no encoding "${name}"`)
  const decode = (bytes: Uint8Array): string => iconv.decode(asBuffer(bytes), key, { stripBOM: false })
  const charset: Charset = {
    name,
    decode,
    // iconv-lite writes "?" or a look-alike for what it cannot encode, which could be a separator: the way back tells.
    encode(text) {
      const bytes = iconv.encode(text, key)
      return isWellFormed(text) && !text.includes('\ufffd') && decode(bytes) === text ? bytes : undefined
    },
    ...(/^(utf16|ucs2)/.test(key) ? utf16Layout(key.endsWith('be')) : codePageLayout(key)),
  }
  charsets.set(key, charset)
  return charset
}

function utf16Layout(bigEndian: boolean): Pick<Charset, 'whole' | 'width'> {
  return {
    width: () => 2,
    whole(input) {
      const even = input.length - (input.length % 2)
      const halfPair = even > 0 && (input.at(even - (bigEndian ? 2 : 1)) & 0xfc) === 0xd8
      return halfPair ? even - 2 : even
    },
  }
}

/** Learns which bytes start a longer character by seeing which of them the decoder holds back. */
function codePageLayout(encoding: iconv.Encoding): Pick<Charset, 'whole' | 'width'> {
  const isHeld = (...bytes: number[]): boolean => iconv.getDecoder(encoding).write(Buffer.from(bytes)) === ''
  const widths = Uint8Array.from({ length: 256 }, (_, byte) => (!isHeld(byte) ? 1 : isHeld(byte, 0xb0) ? 3 : 2))
  if (widths.every((size) => size === 1)) return { whole: everyByte }
  const width = (first: number, second: number): number => (second < LOWEST_TRAIL ? 1 : (widths[first] as number))
  return {
    width,
    whole(input) {
      const bytes = input.bytes()
      for (let at = 0; at < bytes.length; ) {
        const second = bytes[at + 1] ?? 0xff
        let size = width(bytes[at] as number, second)
        // GB 18030 has characters of two pairs, each ending in a digit.
        if (size === 2 && second <= 0x39) size = 4
        if (at + size > bytes.length) return at
        at += size
      }
      return bytes.length
    },
  }
}
