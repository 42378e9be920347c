// A listener's own error, as its caller is told of it.
import { errorCodes, GangwayError } from '../errors.js'
import type { Reply, Values } from '../messages.js'
import { quote, type Template } from '../template/index.js'
import type { Message } from './message.js'
import { QuotingError, type Showing } from './quoting-error.js'
import type { Turn } from './request.js'

const REJECTED = 'the listener rejected the command'

/** Errors are tried on the whole text, and then on its last line. */
const triedOf = ({ text, lastLine, isBinary }: Message): string[] =>
  isBinary || lastLine === text ? [text] : [text, lastLine]

/** `said` is the frame, and `tried` the part of its text that `values` were read from. */
function errorFor(showing: Showing, said: Reply, tried: string, values: Values): GangwayError {
  const isBinary = said.text === undefined
  const shown = showing.reply({ ...said, values })
  // The types of an error's values have no null, but any of them may be absent.
  const kept = Object.entries(shown.values as Values).filter(([name, value]) => value !== null || values[name] === null)
  // Bytes tell a person nothing.
  const words = (isBinary ? kept : []).map(([name, value]) => `${name} ${JSON.stringify(value)}`)
  const cause = `${REJECTED}: ${words.join(', ').slice(0, 200) || quote(showing.text(tried), [], isBinary)}`
  const frame = !isBinary ? { text: shown.text } : shown.base64 === said.base64 ? said : {}
  return new GangwayError('rejected', cause, true, errorCodes.rejected, { ...frame, values: Object.fromEntries(kept) })
}

/** The command's own errors come first. */
export function rejectionOf(message: Message, turn: Turn, ofTarget: readonly Template[]): GangwayError | undefined {
  const { step } = turn
  const errors = step.errors?.length ? [...step.errors, ...ofTarget] : ofTarget
  if (errors.length === 0) return undefined
  const sent = step.sent?.(turn)
  const { text, isBinary } = message
  for (const tried of triedOf(message)) {
    for (const template of errors) {
      const reading = template.read(tried, sent)
      if (!reading) continue
      turn.readouts?.push({ reading, infos: template.values })
      const said = isBinary ? message.toReply() : { text }
      return new QuotingError('rejected', REJECTED, (showing) => errorFor(showing, said, tried, reading.values))
    }
  }
  return undefined
}

/** Whether it would be an error for some request, whatever that had sent. */
export const isAnyError = (message: Message, errors: readonly Template[]): boolean =>
  errors.length > 0 && triedOf(message).some((tried) => errors.some((template) => template.fitsAnyCall(tried)))
