//   request   COMMAND##arg##arg<EOF>
//   reply     item##item            and a close, or <EOF> on a connection that is kept
import { joinCommand } from '../../protocol/command.js'
import { createFraming } from '../../protocol/framing/index.js'
import type { ListenerReply } from './options.js'

export const SEPARATOR = '##'
const TERMINATOR = '<EOF>'

export const requestFraming = createFraming({ type: 'delimiter', delimiter: TERMINATOR })

/** Thrown by a built-in command whose caller may read the reason. */
export class Refusal extends Error {}

/** Throws if a client could read the bytes as anything but this one reply. */
export function encodeReply(reply: ListenerReply, terminated: boolean): Uint8Array {
  const text = typeof reply === 'string' ? reply : joinItems(reply ?? [])
  if (text.includes(TERMINATOR)) throw new RangeError(`A reply cannot hold ${TERMINATOR}`)
  return Buffer.from(terminated ? text + TERMINATOR : text)
}

function joinItems(items: readonly string[]): string {
  if (!Array.isArray(items) || items.some((item) => typeof item !== 'string')) {
    throw new TypeError('A reply must be a string or a list of strings')
  }
  try {
    return joinCommand(items[0] ?? '', items.slice(1), SEPARATOR)
  } catch {
    throw new RangeError(`An item of a list cannot hold ${SEPARATOR}, or run into it`)
  }
}

/** Makes a list item of a name that someone else chose. */
export function asItem(name: string): string {
  return name.replace(/^#|#(?=#|$)|<(?=EOF>)|\p{Cc}/gu, '?')
}
