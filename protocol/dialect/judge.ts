// What a frame is. It is tried against `answers`, `errors`, `events` and the waiting call's `receive`, in that order.
import { GangwayError } from '../errors.js'
import { type FramingContext, malformed, matches } from '../framing/framing.js'
import type { Reply } from '../messages.js'
import type { Pattern } from '../pattern/index.js'
import type { Description, NamedEvent } from './description.js'
import { type Framer, UNANSWERED } from './framer.js'
import type { Login } from './login.js'
import { Message, type ReplySyntax } from './message.js'
import { readWith } from './reading-step.js'
import { rejectionOf } from './rejection.js'
import type { Turn, Verdict } from './request.js'

const UNASKED: Verdict = { kind: 'unasked' }

/** What a framing of lines must know to take answers and named events out of a reply. */
export function liftingOf({ answers, events }: Description): Pick<FramingContext, 'lifts' | 'opensEvent'> {
  const readers = [...answers, ...events].map(({ receive }) => receive)
  return {
    lifts: readers.length > 0 ? (line) => readers.some((reader) => reader.read(line)) : undefined,
    opensEvent: events.length > 0 ? (line) => events.some(({ opening }) => opening.read(line)) : undefined,
  }
}

function eventOf({ info, receive }: NamedEvent, message: Message): Reply | undefined {
  const reading = readWith(receive, message)
  if (!reading) return undefined
  const { values, levels } = reading
  message.readouts?.push({ reading, infos: receive.values })
  if (message.garbles(values)) return { ...message.toReply(), name: info.name }
  return { ...message.toReply(), name: info.name, values, ...(levels && { levels }) }
}

interface Speech extends ReplySyntax {
  readonly description: Description
  readonly login: Login
}

export class Judge {
  private readonly speech: Speech
  private readonly framer: Framer
  /** Of events without names. */
  private readonly pattern: Pattern | undefined

  constructor(speech: Speech, framer: Framer, pattern: Pattern | undefined) {
    this.speech = speech
    this.framer = framer
    this.pattern = pattern
  }

  verdict(message: Message, turn: Turn | undefined, passing: boolean): Verdict {
    const { login, description } = this.speech
    if (login.greeting && turn?.step === login.steps[0]) return { kind: 'reply', reply: message.toReply() }
    const answer = description.answers.length > 0 ? this.answerTo(message) : undefined
    if (answer) return answer
    if (!turn) {
      const event = this.event(message, undefined)
      return event ? { kind: 'event', event } : UNASKED
    }
    const { step } = turn
    const isCall = turn.request !== login
    const payload = step.restore?.(message.payload) ?? message.payload
    const own = step.restore || step.syntax ? new Message(payload, step.reply, step.syntax ?? this.speech) : message
    const error = isCall ? rejectionOf(own, turn, description.errors) : undefined
    if (error) return { kind: 'rejected', error, event: passing ? message.toReply() : undefined }
    const event = this.event(message, step.event)
    if (event) {
      const isAwaited = step.event !== undefined && event.name === step.event
      return { kind: 'event', event, reply: isAwaited ? step.recognise?.(own, turn) : undefined }
    }
    if (passing && isCall) return { kind: 'event', event: message.toReply(), reply: step.recognise?.(own, turn) }
    return { kind: 'reply', reply: step.read ? step.read(own, turn) : turn.streamed ? {} : own.toReply() }
  }

  private answerTo(message: Message): Verdict | undefined {
    for (const { receive, send } of this.speech.description.answers) {
      const reading = readWith(receive, message)
      if (!reading) continue
      try {
        return { kind: 'answer', pieces: this.framer.stepFor(send, send.write({}, reading), UNANSWERED).pieces }
      } catch (error) {
        throw error instanceof GangwayError ? malformed(`a frame cannot be answered: ${error.message}`) : error
      }
    }
    return undefined
  }

  /** Where several fit, the one that is `awaited` wins, and otherwise the first. */
  private event(message: Message, awaited: string | undefined): Reply | undefined {
    if (this.pattern) return matches(this.pattern, 'events', message.text) ? message.toReply() : undefined
    let first: Reply | undefined
    for (const named of this.speech.description.events) {
      const isAwaited = named.info.name === awaited
      const event = !first || isAwaited ? eventOf(named, message) : undefined
      if (event && isAwaited) return event
      first ??= event
    }
    return first
  }
}
