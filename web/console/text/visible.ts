/** Control characters, and those that would reorder the text around them. */
const UNSEEN = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu

function picture(character: string): string {
  const code = character.charCodeAt(0)
  if (code < 0x20) return String.fromCharCode(0x2400 + code)
  return code === 0x7f ? '␡' : `\\u${code.toString(16).padStart(4, '0')}`
}

/** At most `most` characters on one line, with a sign for each that has no shape. */
export function oneLine(text: string, most = 300): string {
  return text.slice(0, most).replace(UNSEEN, picture) + (text.length > most ? '…' : '')
}

/** The same signs, but line ends and tabs do their work. */
export function manyLines(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNSEEN, (found) => ('\n\t'.includes(found) ? found : picture(found)))
}
