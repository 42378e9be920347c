// The JSON-RPC socket of some targets, as AsyncAPI 3.
import { type CommandInfo, GREATEST_EVERY, LEAST_EVERY } from '../messages.js'
import { type ApiTarget, isOpen, takenBy } from './commands.js'
import { type DocumentFormat, type Member, objectText, opening, type Share, SharedSchemas } from './document.js'
import { identifiers } from './identifiers.js'
import { BEARER, errorSchema, FREE_CALL, INTEGER, objectOf, replySchema, type Schema, valuesSchema } from './schemas.js'

const TEXT = { type: 'string' }
const CHANNEL = { $ref: '#/channels/rpc' }
const BY_ID = { location: '$message.payload#/id' }
const EVERY = { ...INTEGER, minimum: LEAST_EVERY, maximum: GREATEST_EVERY, description: 'Milliseconds between polls.' }
const OF_SUBSCRIPTION = { subscription: TEXT, cursor: TEXT }
const ONE_SUBSCRIPTION = objectOf({ subscription: TEXT }, ['subscription'])

const exactly = (value: string): Schema => ({ ...TEXT, const: value })
const envelope = (keys: Record<string, Schema>): Schema =>
  objectOf({ jsonrpc: exactly('2.0'), ...keys }, ['jsonrpc', ...Object.keys(keys)])
const withId = (keys: Record<string, Schema>): Schema => envelope({ id: { type: ['string', 'number'] }, ...keys })
const request = (method: string, params: Schema): Schema => withId({ method: exactly(method), params })
const notification = (method: string, params: Schema): Schema => envelope({ method: exactly(method), params })

/** Makes a message's payload, when the messages are written. */
type Payload = () => Schema

/**
 * The messages of one channel, or the operations on them. These are the gateway's: it receives requests. The document
 * has all messages before the first operation, so the targets are gone through twice, with the same identifiers.
 */
class Exchanges {
  /** What has been added since it was last emptied. */
  readonly members: Member[] = []
  private readonly part: 'messages' | 'operations'
  private readonly idOf = identifiers()
  private readonly error: Schema
  private readonly subscribed: Schema

  constructor(part: Exchanges['part']) {
    this.part = part
    this.error = this.message(['error'], () => withId({ error: errorSchema() }))
    this.subscribed = this.message(['subscribed'], () => withId({ result: ONE_SUBSCRIPTION }))
  }

  message(names: string[], payload: Payload, hasId = true): Schema {
    const id = this.idOf(...names)
    if (this.part === 'messages')
      this.members.push([id, { correlationId: hasId ? BY_ID : undefined, payload: payload() }])
    return { $ref: `${CHANNEL.$ref}/messages/${id}` }
  }

  receives(names: string[], summary: string | undefined, asked: Payload, replies: Schema[] = [this.subscribed]): void {
    const messages = [this.message([...names, 'request'], asked)]
    this.operation('receive', names, summary, messages, { channel: CHANNEL, messages: [...replies, this.error] })
  }

  sends(names: string[], summary: string | undefined, sent: Payload): void {
    this.operation('send', names, summary, [this.message([...names, 'notification'], sent, false)])
  }

  result(names: string[], payload: Payload): Schema {
    return this.message([...names, 'result'], payload)
  }

  private operation(
    action: string,
    names: string[],
    summary: string | undefined,
    messages: Schema[],
    reply?: Schema,
  ): void {
    const id = this.idOf(...names)
    if (this.part === 'operations')
      this.members.push([id, { action, channel: CHANNEL, title: names.join(' '), summary, messages, reply }])
  }
}

/** A request that names its target. Like targets share all of it but that name. */
function requestTo(
  target: string,
  share: Share,
  method: string,
  source: unknown,
  paramsOf: (target: Schema) => Schema,
): Payload {
  return () => {
    const shared = share(method, source, () => request(method, paramsOf(TEXT)))
    if (!('$ref' in shared)) return request(method, paramsOf(exactly(target)))
    return { allOf: [shared, objectOf({ params: objectOf({ target: exactly(target) }) })] }
  }
}

const resultOf =
  (share: Share, gives: CommandInfo['gives']): Payload =>
  () =>
    share('result', gives, () => withId({ result: replySchema(gives) }))

const eventOf =
  (share: Share, gives: CommandInfo['gives']): Payload =>
  () =>
    share('event', gives, () => notification('event', replySchema(gives, OF_SUBSCRIPTION, ['subscription'])))

function addCommand(all: Exchanges, target: ApiTarget, command: CommandInfo, share: Share): void {
  const { name, description, gives, readOnly } = command
  const names = [target.name, name]
  const takes = takenBy(command)
  const said = target.errorsOf?.(name)
  const asking = (method: string, more: Record<string, Schema> = {}): Payload =>
    requestTo(target.name, share, method, [name, takes], (target) => {
      const values = valuesSchema(takes, true)
      const required = ['target', 'command', ...(takes.some(({ optional }) => !optional) ? ['values'] : [])]
      const params = { target, command: exactly(name), values, timeout: FREE_CALL.timeout as Schema, ...more }
      return objectOf(params, [...required, ...Object.keys(more)])
    })
  const rejection: Payload = () => share('rejection', said, () => withId({ error: errorSchema(said) }))
  const rejected = said ? [all.message([...names, 'rejected'], rejection)] : []
  all.receives(['call', ...names], description, asking('call'), [
    all.result(names, resultOf(share, gives)),
    ...rejected,
  ])
  if (!readOnly || target.connection === 'per-client') return
  all.receives(['watch', ...names], description, asking('watch', { every: EVERY }))
  all.sends(['polled', ...names], description, eventOf(share, gives))
}

/** Pauses behind each command and each event. */
function* addTarget(all: Exchanges, target: ApiTarget, schemas: SharedSchemas): Generator<void> {
  const { name, commands = [], events = [], can } = target
  for (const command of commands) yield addCommand(all, target, command, schemas.of(name, command.name))
  const share = schemas.of(name, 'any')
  if (isOpen(target)) {
    const asked = requestTo(name, share, 'call', undefined, (target) => objectOf({ target, ...FREE_CALL }, ['target']))
    yield all.receives(['call', name], 'Any request', asked, [all.result([name], resultOf(share, undefined))])
  }
  if (!can?.subscribe) return
  const names = events.map((event) => event.name)
  const named = names.length > 0 && { event: { ...TEXT, enum: names } }
  const paramsOf = (target: Schema): Schema => objectOf({ target, ...named, after: TEXT }, ['target'])
  yield all.receives(['subscribe', name], undefined, requestTo(name, share, 'subscribe', names, paramsOf))
  if (!named) yield all.sends(['frame', name], undefined, eventOf(share, undefined))
  for (const event of events) {
    const keys = { ...OF_SUBSCRIPTION, name: exactly(event.name) }
    const make = (): Schema => notification('event', replySchema(event, keys, ['subscription', 'name']))
    yield all.sends(['event', name, event.name], undefined, () =>
      schemas.of(name, event.name)('notification', event, make),
    )
  }
}

function* membersOf(
  part: Exchanges['part'],
  targets: readonly ApiTarget[],
  needsToken: boolean,
  schemas: SharedSchemas,
): Generator<Member> {
  const all = new Exchanges(part)
  if (needsToken) {
    const identity = all.result(['auth'], () =>
      withId({ result: objectOf({ name: TEXT, role: TEXT }, ['name', 'role']) }),
    )
    const asked: Payload = () => request('auth', objectOf({ token: TEXT }, ['token']))
    all.receives(['auth'], 'Signs in, where the handshake had no token', asked, [identity])
  }
  for (const target of targets) for (const _ of addTarget(all, target, schemas)) yield* all.members.splice(0)
  const failed = objectOf({ ...OF_SUBSCRIPTION, error: errorSchema(), ended: { type: 'boolean' } }, [
    'subscription',
    'error',
  ])
  all.receives(['unsubscribe'], undefined, () => request('unsubscribe', ONE_SUBSCRIPTION), [
    all.result(['unsubscribe'], () => withId({ result: objectOf({ unsubscribed: { type: 'boolean' } }) })),
  ])
  all.sends(['failure'], 'A poll failed, or the listener is away', () => notification('event', failed))
  all.sends(['gap'], 'Events may have been missed here', () => notification('gap', ONE_SUBSCRIPTION))
  yield* all.members
}

export const asyncApi: DocumentFormat = {
  head({ version, host, secure, basePath, needsToken }) {
    const security = needsToken ? [{ $ref: '#/components/securitySchemes/bearer' }] : undefined
    return opening({
      asyncapi: '3.0.0',
      info: {
        title: 'Gangway',
        version,
        description: 'JSON-RPC 2.0, with the commands and events that this caller may use.',
      },
      defaultContentType: 'application/json',
      servers: { gateway: { host, protocol: secure ? 'wss' : 'ws', pathname: basePath || undefined, security } },
    })
  },

  *body(targets, { needsToken }) {
    const schemas = new SharedSchemas()
    yield '"channels":{"rpc":{"address":"/ws","messages":'
    yield* objectText(membersOf('messages', targets, needsToken, schemas))
    yield '}},"operations":'
    yield* objectText(membersOf('operations', targets, needsToken, schemas))
    yield `,"components":${needsToken ? opening({ securitySchemes: { bearer: BEARER } }) : '{'}"schemas":`
    yield* objectText(schemas.components())
    yield '}}'
  },
}
