/** Control characters, and those that would reorder the text around them. */
const UNSEEN = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu

// Unicode has pictures for these, but they are too small to read, and many systems have no font for them.
const NAMES =
  'NUL SOH STX ETX EOT ENQ ACK BEL BS TAB LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US'.split(
    ' ',
  )

/** The name of an ASCII control character. */
export function controlName(code: number): string | undefined {
  return code === 0x7f ? 'DEL' : NAMES[code]
}

function sign(character: string): string {
  const code = character.charCodeAt(0)
  return `‹${controlName(code) ?? `U+${code.toString(16).toUpperCase().padStart(4, '0')}`}›`
}

/** At most `most` characters on one line, with a sign for each that has no shape. */
export function oneLine(text: string, most = 300): string {
  return text.slice(0, most).replace(UNSEEN, sign) + (text.length > most ? '…' : '')
}

/** The same signs, but line ends and tabs do their work. */
export function manyLines(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNSEEN, (found) => ('\n\t'.includes(found) ? found : sign(found)))
}
