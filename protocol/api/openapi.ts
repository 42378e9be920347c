// The HTTP routes of some targets, as OpenAPI 3.1.
import type { CommandInfo } from '../messages.js'
import { type ApiTarget, allowsGet, commandPath, fitsQuery, isOpen, takenBy } from './commands.js'
import { type DocumentFormat, type Member, objectText, opening, type Share, SharedSchemas } from './document.js'
import { type IdOf, identifiers } from './identifiers.js'
import {
  BEARER,
  errorSchema,
  FREE_CALL,
  objectOf,
  openIdScheme,
  replySchema,
  type Schema,
  valueSchema,
  valuesSchema,
} from './schemas.js'

const FAILURES = {
  400: 'A value is unknown, repeated, missing or not allowed. Nothing was sent.',
  401: 'There is no token, or a wrong one.',
  403: 'The role does not allow it.',
  429: 'Too many calls.',
  502: 'The listener is unreachable, closed without a reply, or gave one that does not fit.',
  503: 'The queue is full, the target is paused, or the gateway is stopping.',
  504: 'There was no reply in time.',
  default: 'Another failure.',
}

const json = (schema: Schema): Schema => ({ 'application/json': { schema } })
const failureSchema = (error: Schema): Schema => objectOf({ error }, ['error'])
const failures = Object.fromEntries(
  Object.keys(FAILURES).map((status) => [status, { $ref: `#/components/responses/${status}` }]),
)

function responsesOf(target: ApiTarget, share: Share, command?: CommandInfo): Schema {
  const said = command && target.errorsOf?.(command.name)
  const reply = share('reply', command?.gives, () => replySchema(command?.gives))
  const rejection = said && share('rejection', said, () => failureSchema(errorSchema(said)))
  return {
    200: { description: "The listener's reply.", content: json(reply) },
    ...(rejection && {
      422: { description: 'The listener answered with one of its errors.', content: json(rejection) },
    }),
    ...failures,
  }
}

function operationsOf(target: ApiTarget, command: CommandInfo, idOf: IdOf, share: Share): Schema {
  const { name, description, confirm, readOnly } = command
  const takes = takenBy(command)
  const common = {
    tags: [target.name],
    summary: description ?? name,
    'x-confirm': confirm,
    responses: responsesOf(target, share, command),
  }
  const parameters = (allowsGet(command) ? takes.filter(fitsQuery) : []).map((value) => ({
    name: value.name,
    in: 'query',
    required: !value.optional,
    ...((value.list || value.type === 'bits') && { explode: false }),
    schema: share('parameters', value, () => valueSchema(value, true)),
  }))
  // By the word requestBody in a schema's name, openapi-typescript knows that a value with a default may be left out.
  const body = share('requestBody', takes, () => valuesSchema(takes, true))
  const requestBody = { required: takes.some(({ optional }) => !optional), content: json(body) }
  return {
    ...(allowsGet(command) && { get: { operationId: idOf('get', target.name, name), ...common, parameters } }),
    post: { operationId: idOf('post', target.name, name), ...common, 'x-read-only': readOnly, requestBody },
  }
}

function* pathsOf(targets: readonly ApiTarget[], schemas: SharedSchemas): Generator<Member> {
  const idOf = identifiers()
  for (const target of targets) {
    for (const command of target.commands ?? []) {
      const path = commandPath(target.name, command.name)
      if (path) yield [`/${path}`, operationsOf(target, command, idOf, schemas.of(target.name, command.name))]
    }
    if (!isOpen(target)) continue
    const share = schemas.of(target.name, 'call')
    const requestBody = { required: true, content: json(share('requestBody', undefined, () => objectOf(FREE_CALL))) }
    const call = { operationId: idOf('call', target.name), tags: [target.name], summary: 'Any request', requestBody }
    yield [`/api/targets/${target.name}/call`, { post: { ...call, responses: responsesOf(target, share) } }]
  }
}

function* componentSchemas(schemas: SharedSchemas): Generator<Member> {
  yield ['Error', errorSchema()]
  yield* schemas.components()
}

export const openApi: DocumentFormat = {
  head: ({ version, host, secure, basePath }) =>
    opening({
      openapi: '3.1.0',
      info: { title: 'Gangway', version, description: 'The commands that this caller may use.' },
      servers: [
        // Only this one is right behind a proxy that changes the path, or that the gateway is not told of.
        { url: '..', description: 'From where this document is served.' },
        { url: `http${secure ? 's' : ''}://${host}${basePath}`, description: 'As the gateway was reached.' },
      ],
    }),

  *body(targets, { needsToken, issuer }) {
    const schemas = new SharedSchemas()
    const securitySchemes = { bearer: BEARER, ...(issuer && { openId: openIdScheme(issuer) }) }
    const security = needsToken ? Object.keys(securitySchemes).map((scheme) => ({ [scheme]: [] })) : []
    const content = json(failureSchema({ $ref: '#/components/schemas/Error' }))
    const responses = Object.fromEntries(
      Object.entries(FAILURES).map(([status, description]) => [status, { description, content }]),
    )
    yield `"security":${JSON.stringify(security)},"tags":${JSON.stringify(targets.map(({ name }) => ({ name })))},"paths":`
    yield* objectText(pathsOf(targets, schemas))
    yield `,"components":${opening({ responses, ...(needsToken && { securitySchemes }) })}"schemas":`
    yield* objectText(componentSchemas(schemas))
    yield '}}'
  },
}
