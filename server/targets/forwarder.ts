// Among several instances only one has a feed's connection. The others pass it their calls.

import { createHash, randomUUID } from 'node:crypto'
import { performance } from 'node:perf_hooks'
import type { Dialect } from '../../protocol/dialect/dialect.js'
import { type Asked, EMPTY_REQUEST, type Request } from '../../protocol/dialect/request.js'
import { GangwayError, type Reason } from '../../protocol/errors.js'
import { Sequence } from '../../protocol/pipe/sequence.js'
import { asBuffer } from '../buffer.js'
import type { ForwardedCall, ForwardedCommand, Result, Sender } from '../cluster/cluster.js'
import { type Call, type LaneKey, OwnCall, type Place } from '../connections/call.js'
import type { Endpoint } from '../connections/endpoint.js'
import type { Pool } from '../connections/pool.js'
import { itemOf, type Subscriber, type Topic } from '../topics/topic.js'

/** While it has calls under way it subscribes to the feed, which makes sure that some instance leads it. */
export class Forwarder implements Place, Subscriber {
  readonly congested = false
  leading = false
  private readonly endpoint: Endpoint
  private readonly pool: Pool
  private readonly feed: () => Topic
  private readonly forward: (sender: Sender) => () => boolean
  /** What a role allowed under one syntax could be another command under another. */
  private readonly syntax: string
  /** How to withdraw each call. */
  private readonly calls = new Map<Call, () => boolean>()
  private topic: Topic | undefined
  private emptied: (() => void) | undefined

  constructor(endpoint: Endpoint, pool: Pool, feed: () => Topic, forward: Forwarder['forward']) {
    const { request, encoding, separator, caseSensitive, commands, values, undeclared } = endpoint.settings
    this.endpoint = endpoint
    this.pool = pool
    this.feed = feed
    this.forward = forward
    this.syntax = createHash('sha256')
      .update(JSON.stringify([request, encoding, separator, caseSensitive, commands, values, undeclared]))
      .digest('base64url')
  }

  submit(call: Call): void {
    const { maxQueue, pipeline } = this.endpoint.settings
    if (this.leading && this.calls.size === 0) return void this.submitHere(call)
    if (this.calls.size >= maxQueue + pipeline) return void call.fail('busy', `the queue is full (${maxQueue})`)
    this.topic ??= this.feed()
    if (this.calls.size === 0) this.topic.add(this)
    const then =
      <Args extends unknown[]>(step: (...args: Args) => void) =>
      (...args: Args): void => {
        this.forget(call)
        step(...args)
      }
    const sender: Sender = {
      leave: () => this.forwardedOf(call),
      done: then((outcome) => this.conclude(call, outcome)),
      fail: then((reason, cause, sent) => call.fail(reason, cause, sent)),
      keep: then(() =>
        this.leading ? this.pool.submit(call) : call.fail('shutting_down', 'the feed has been closed'),
      ),
    }
    call.place = this
    this.calls.set(call, this.forward(sender))
  }

  abandon(call: Call, reason: Reason, cause: string): void {
    const sent = (this.calls.get(call) as () => boolean)()
    this.forget(call)
    call.fail(reason, cause, sent)
  }

  abort(reason: Reason, cause: string): void {
    for (const call of [...this.calls.keys()]) if (this.calls.has(call)) this.abandon(call, reason, cause)
  }

  /** Calls back once no call is under way. */
  whenEmpty(emptied: () => void): void {
    if (this.calls.size === 0) emptied()
    else this.emptied = emptied
  }

  /** Makes another instance's call. Returns how to cancel it. */
  serve(forwarded: ForwardedCall, done: (result: Result) => void): (() => void) | undefined {
    if ('every' in forwarded) return undefined
    const { name, dialect, settings } = this.endpoint
    const parts: Uint8Array[] = []
    let size = 0
    const call = new OwnCall(name, forwarded.lane, EMPTY_REQUEST, (outcome) => {
      const streamed = forwarded.stream && !(outcome instanceof GangwayError)
      done(streamed ? { reply: { base64: Buffer.concat(parts).toString('base64') } } : itemOf(outcome))
    })
    const collect = (part: Sequence): boolean => {
      size += part.length
      parts.push(part.copy())
      if (size > settings.maxFrame) call.abort('bad_reply', `the reply is larger than ${settings.maxFrame} bytes`)
      return true
    }
    call.wire = forwarded.wire
    call.sink = forwarded.stream ? collect : undefined
    call.limit(Math.min(forwarded.timeout, settings.timeout))
    call.isPoll = forwarded.isPoll
    const request = forwarded.syntax === this.syntax ? prepared(dialect, forwarded) : undefined
    if (request) {
      call.request = request
      this.submitHere(call)
    } else call.fail('busy', "the instance that has the feed's connection runs other settings")
    return () => call.abort('cancelled', 'the call was cancelled')
  }

  events(): void {}

  orphaned(): void {
    this.topic = undefined
  }

  private submitHere(call: Call): void {
    this.feed().prolong()
    this.pool.submit(call)
  }

  private forwardedOf(call: Call): ForwardedCall {
    const { settings, dialect, recentSecrets } = this.endpoint
    const { request, lane } = call
    const { command, args, values, text, bytes } = request.asked as Asked
    call.sentAt = performance.now()
    // This instance may lead the feed when the listener repeats them.
    const secrets = request.secrets?.filter((text) => !dialect.description.secretLabels.has(text.toLowerCase()))
    if (secrets) recentSecrets?.add(secrets, 'sent', call.sentAt, lane)
    return {
      asked: { command, args, values, text },
      base64: bytes ? asBuffer(bytes).toString('base64') : '',
      isPoll: call.isPoll,
      syntax: this.syntax,
      lane: laneName(lane),
      timeout: Math.min(call.startedAt + call.timeout - call.sentAt, settings.timeout),
      wire: call.wire,
      stream: call.sink !== undefined,
    }
  }

  private conclude(call: Call, outcome: Result): void {
    if ('error' in outcome) {
      const error = GangwayError.from(outcome.error)
      // Without `sentAt`, the call was never forwarded, and its secrets were not remembered.
      if (!Number.isNaN(call.sentAt)) this.endpoint.recentSecrets?.failed(call.request, error)
      call.finish(error)
    } else if (!call.sink) call.finish(outcome.reply)
    else {
      call.sink(Sequence.of(Buffer.from(outcome.reply.base64 ?? '', 'base64')), () => {})
      call.finish({})
    }
  }

  private forget(call: Call): void {
    call.place = undefined
    this.calls.delete(call)
    if (this.calls.size > 0) return
    this.topic?.remove(this)
    this.topic = undefined
    this.emptied?.()
  }
}

function prepared(dialect: Dialect, { asked, base64 }: ForwardedCommand): Request | undefined {
  const isBytes = asked.command === undefined && asked.text === undefined
  try {
    return dialect.prepare(isBytes ? { bytes: Buffer.from(base64, 'base64') } : asked)
  } catch (error) {
    if (error instanceof GangwayError) return undefined
    throw error
  }
}

const laneNames = new WeakMap<object, string>()

/** Clients take turns at the other instance too. */
function laneName(lane: LaneKey): string {
  if (typeof lane === 'string') return lane
  const name = laneNames.get(lane) ?? randomUUID()
  laneNames.set(lane, name)
  return name
}
