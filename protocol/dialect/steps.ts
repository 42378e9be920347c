// From a command's templates and a caller's values to the steps of one request.
import { invalid, malformed } from '../framing/framing.js'
import type { Sent, Template } from '../template/index.js'
import { entryOf } from '../template/values/spec.js'
import type { Given } from '../template/writer.js'
import type { DeclaredCommand } from './commands.js'
import type { Framer, Framings } from './framer.js'
import { ReadingStep, together } from './reading-step.js'
import type { Step } from './request.js'
import { withNumbersAround } from './secrets.js'

const NOTHING_SENT: Sent = { values: {} }

/** The steps of a command that has `send` or `steps`, and what they say. Throws `invalid_command`. */
export function writeSteps(
  command: DeclaredCommand,
  given: Given,
  framer: Framer,
): { steps: ReadingStep[]; sent: Sent } {
  const steps: ReadingStep[] = []
  let sent: Sent | undefined
  for (const script of command.script.steps) {
    const { send, deferred } = script
    let step: Step
    if (!send) step = { pieces: [], reply: framer.replyOf(script.reply) }
    else if (deferred) {
      for (const slot of deferred) {
        const written = slot.write(given)
        framer.checkValues(written, script)
        sent = together(sent, written)
      }
      step = deferredStep(script, send, given, framer)
    } else {
      const written = send.write(given)
      written.secrets = withNumbersAround(written)
      sent = sent ? together(sent, written) : written
      step = framer.stepFor(send, written, script)
    }
    steps.push(new ReadingStep(step, script, command, sent ?? NOTHING_SENT, given))
  }
  // What a later step counts or digests is in no slot of its own.
  for (const { name, optional } of command.script.takes) {
    if (!optional && entryOf(given, name) === undefined) throw invalid(`${name} is missing`)
  }
  return { steps, sent: sent ?? NOTHING_SENT }
}

/** A step that is written from `given` and from what earlier steps have read. */
export function deferredStep(script: Framings, send: Template, given: Given, framer: Framer): Step {
  const reply = framer.replyOf(script.reply)
  const request = framer.requestOf(script.request)
  const framed = request.ids !== undefined && reply?.ids !== undefined ? [request.ids, reply.ids] : []
  const counts = send.greatestId === undefined ? framed : [...framed, send.greatestId + 1]
  return {
    pieces: [],
    reply,
    ids: counts.length > 0 ? { count: Math.min(...counts), allows: reply?.allowsId?.bind(reply) } : undefined,
    write(turn) {
      const written = send.write(given, turn.known)
      written.secrets = withNumbersAround(written)
      const step = framer.stepFor(send, written, script)
      if (turn.id !== undefined && step.ids?.allows?.(turn.id) === false) {
        throw malformed('the id of a later step would end its frame')
      }
      turn.known = together(turn.known, written)
      return step.write?.(turn) ?? step.pieces
    },
  }
}
