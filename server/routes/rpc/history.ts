// `history`: the samples of one recorded value. It passes the chain as a watch of its command would, or as a
// subscription to its event, so that every role and middleware that guards those guards their past too.
import { z } from 'zod'
import { identityOf, openValuesOf } from '../../../protocol/dialect/records.js'
import type { HistoryParams, Point } from '../../../protocol/messages.js'
import { targetError } from '../../connections/call.js'
import { removeDeadline } from '../../connections/deadlines.js'
import type { Attempt } from '../../policy/attempt.js'
import type { Target } from '../../targets/target.js'
import type { Client } from '../client.js'
import { parseParams, schemas } from '../params.js'
import type { Ticket } from './message.js'

/** In place of the target's `timeout`, which is about its listener. */
const TIMEOUT = 30_000

const { target, command, values } = schemas.call.shape
const number = z.number().optional()
const schema = z
  .strictObject({
    target,
    command,
    values,
    event: command,
    value: z.string(),
    from: number,
    to: number,
    points: number,
  })
  .refine((given) => (given.command === undefined) !== (given.event === undefined), 'give either command or event')
  .refine((given) => !given.values || given.event === undefined, 'values go with command only')

/** One client's requests. They go to storage one at a time, so that a wall of charts leaves room for other clients. */
export class HistoryRequests {
  private readonly client: Client<Ticket>
  private last: Promise<void> = Promise.resolve()

  constructor(client: Client<Ticket>) {
    this.client = client
  }

  begin(given: unknown, ticket: Ticket, weight: number): Attempt {
    const params: HistoryParams = parseParams(schema, given)
    const { command, values, event } = params
    const asked = command === undefined ? undefined : { command, values }
    const attempt = this.client.attempt(ticket, asked ? 'watch' : 'subscribe', params.target, asked, weight)
    attempt.event = event
    attempt.history = params
    return attempt
  }

  admitted(attempt: Attempt<Ticket>, target: Target): void {
    removeDeadline(attempt)
    const timer = setTimeout(() => attempt.abort('timeout', `its history was not read within ${TIMEOUT} ms`), TIMEOUT)
    attempt.onEnd = () => clearTimeout(timer)
    this.last = this.last.then(async () => {
      try {
        if (!attempt.answered) attempt.ticket.points = await this.read(attempt, target)
        attempt.finish({})
      } catch (error) {
        attempt.finish(this.client.runtime.chain.explain(error))
      }
    })
  }

  private read({ request, declared, event, history }: Attempt, target: Target): Promise<Point[]> {
    const { value, from, to, points } = history as HistoryParams
    const name = event ?? (declared?.info.name as string)
    const identity = identityOf(event ? { event } : { command: name, values: openValuesOf(request, target.dialect) })
    const recording = target.recordings.find(({ info }) => identityOf(info) === identity)
    const refuse = (cause: string): Error => targetError(target.name, 'invalid_command', cause)
    if (!recording) throw refuse(`${name} is not recorded${declared?.info.args.length ? ' with these values' : ''}`)
    const series = recording.valueNamed(value)
    if (!series) throw refuse(`${name} has no recorded value of that name; it has ${recording.names.join(', ')}`)
    return this.client.runtime.storage.query(series, { from, to, points })
  }
}
