import { performance } from 'node:perf_hooks'
import type { Request } from '../../protocol/dialect/request.js'
import type { GangwayError } from '../../protocol/errors.js'
import type { Reply } from '../../protocol/messages.js'
import { type Call, type LaneKey, OwnCall } from '../connections/call.js'

/** What equal watches have in common. */
export interface Poll {
  target: string
  request: Request
  timeout: number
  wire: boolean
}

export interface PollOwner {
  /** The shortest period that anyone here wants. */
  readonly period: number
  /** Whose turn in the queue the next poll takes. */
  readonly lane: LaneKey
  submit(call: Call): void
  /** Also comes for a poll that had left before `stop`. */
  polled(outcome: Reply | GangwayError, times: PollTimes): void
}

export interface PollTimes {
  /** When the poll began, in milliseconds since 1970 and by `performance.now`. */
  at: number
  startedAt: number
  /** The period that it was sent for. */
  period: number
}

/** Repeats one call. The next poll starts a period after the last began, or when the listener has finished with that. */
export class Poller {
  private readonly poll: Poll
  private readonly owner: PollOwner
  private running = false
  private call: Call | undefined = undefined
  private finished: (() => void) | undefined = undefined
  private timer: NodeJS.Timeout | undefined = undefined
  private startedAt = Number.NEGATIVE_INFINITY
  /** A period that holds for the next poll alone. */
  private once = Number.POSITIVE_INFINITY

  constructor(poll: Poll, owner: PollOwner) {
    this.poll = poll
    this.owner = owner
  }

  start(): void {
    this.running = true
    this.startedAt = Number.NEGATIVE_INFINITY
    this.schedule()
  }

  stop(): void {
    this.running = false
    clearTimeout(this.timer)
    // A poll that has left is let finish: to cut it off would only upset the listener.
    if (this.call && Number.isNaN(this.call.sentAt)) this.call.abort('cancelled', 'nobody watches any more')
  }

  /** Stops, and resolves when a poll that has left is answered. */
  finish(): Promise<void> {
    this.stop()
    return new Promise((resolve) => {
      if (this.call?.answered === false) this.finished = resolve
      else resolve()
    })
  }

  /** The next poll comes no later than `period` after the last. One that is under way will do. */
  hurry(period: number): void {
    if (!this.call) this.once = Math.min(this.once, period)
    this.schedule()
  }

  /** Call when the owner's period has changed. */
  schedule(): void {
    clearTimeout(this.timer)
    if (!this.running || this.call) return
    const wait = this.startedAt + Math.min(this.owner.period, this.once) - performance.now()
    this.timer = setTimeout(() => this.send(), Math.max(0, wait))
  }

  private send(): void {
    const { target, request, timeout, wire } = this.poll
    const times = { at: Date.now(), startedAt: performance.now(), period: Math.min(this.owner.period, this.once) }
    const call: Call = new OwnCall(target, this.owner.lane, request, (outcome) => {
      if (this.running || !Number.isNaN(call.sentAt)) this.owner.polled(outcome, times)
      this.finished?.()
    })
    this.call = call
    this.startedAt = call.startedAt
    this.once = Number.POSITIVE_INFINITY
    call.isPoll = true
    call.wire = wire
    call.onEnd = () => {
      this.call = undefined
      this.schedule()
    }
    call.limit(timeout)
    this.owner.submit(call)
  }
}
