// The text of a file, whichever editor saved it. The bytes decide, never a declaration inside them.
import { isUtf8 } from 'node:buffer'
import { getSystemErrorMap } from 'node:util'
import iconv from 'iconv-lite'

export function decodeText(bytes: Buffer): string {
  const text = iconv.decode(bytes, encodingOf(bytes))
  // A lone CR among LFs may be a delimiter, typed as itself. DOS editors end a file with Ctrl-Z.
  const lines = text.replace(text.includes('\n') ? /\r+\n/g : /\r/g, '\n')
  return lines.endsWith('\x1a') ? lines.slice(0, -1) : lines
}

export function encodingOf(bytes: Buffer): iconv.Encoding {
  const start = bytes.subarray(0, 4).toString('hex')
  // Without a byte order mark, the zeros of the first character tell: every format here starts in ASCII.
  if (/^(fffe|..00)0000/.test(start)) return 'utf-32le'
  if (/^0000(feff|00..)/.test(start)) return 'utf-32be'
  if (/^(fffe|..00)/.test(start)) return 'utf-16le'
  if (/^(feff|00)/.test(start)) return 'utf-16be'
  return start.startsWith('efbbbf') || isUtf8(bytes) ? 'utf-8' : 'windows-1252'
}

/** Why the system refused, without the path that Node's own message quotes. */
export function causeOf(error: unknown): string {
  const { errno = 0, code = 'unknown cause' } = error as NodeJS.ErrnoException
  return getSystemErrorMap().get(errno)?.[1] ?? code
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length
}

/** Blanks that keep every line and offset where it was. */
export function blank(text: string): string {
  return text.replace(/[^\n]/g, ' ')
}
