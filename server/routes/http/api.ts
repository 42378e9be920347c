// The HTTP routes: calls, targets, and what operators probe.
import type { Readable } from 'node:stream'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { GangwayError } from '../../../protocol/errors.js'
import type { CallInput, TargetInfo } from '../../../protocol/messages.js'
import { shuttingDown } from '../../policy/checks.js'
import type { Identity } from '../../policy/identity.js'
import type { Runtime } from '../../runtime.js'
import { Pieces } from '../../transport/pieces.js'
import { addressOf, badRequest, credentialsOf } from '../guard.js'
import { askedOf, parseCall } from '../params.js'
import { encodeTargets } from '../target-list.js'
import { gather, objectIn, tooLarge } from './body.js'
import { HttpCaller } from './caller.js'
import { commandRoutes } from './commands.js'
import { dashboardRoutes } from './dashboards.js'
import { documentRoutes } from './documents.js'
import { chunksOf, Download } from './download.js'
import { signInRoutes } from './sign-in.js'

type TargetRequest = FastifyRequest<{ Params: { target: string }; Body: Buffer | undefined }>

/** Up to this size a body costs no more than its connection, and is read before its token is checked. */
const SMALL_BODY = 16 << 10

function callParams(request: TargetRequest): CallInput {
  const { target } = request.params
  const given: { target?: unknown } = objectIn(request)
  if (given.target === undefined) given.target = target
  const params = parseCall(given)
  if (params.target !== target) throw badRequest('The body names another target than the path')
  return params
}

export async function apiRoutes(app: FastifyInstance, runtime: Runtime): Promise<void> {
  const identify = async (request: FastifyRequest): Promise<Identity> =>
    runtime.authenticate(await credentialsOf(request, runtime), addressOf(request))

  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', (_request: FastifyRequest, body: Readable, done) =>
    gather(body, runtime.settings.limits.maxMessage, runtime.memory, done),
  )
  // A stranger must not be able to fill memory with bodies. An app's own sign-in may come later, and is left to do so.
  app.addHook('preParsing', (request, _reply, _body, done) => {
    const { 'content-length': length, 'transfer-encoding': chunked } = request.headers
    const { maxMessage } = runtime.settings.limits
    const checkSize = (): void => done(Number(length) > maxMessage ? tooLarge(maxMessage) : null)
    if ((chunked || Number(length) > SMALL_BODY) && !runtime.options.identify) identify(request).then(checkSize, done)
    else checkSize()
  })
  app.addHook('onRequest', (_request, reply, done) => {
    reply
      .header('cache-control', 'no-store')
      .header('content-security-policy', "default-src 'none'; frame-ancestors 'none'")
    done()
  })

  app.get('/api/targets', async (_request, reply) => {
    const download = await Download.open(runtime, reply)
    const { byName } = runtime.targets
    const describe = (): TargetInfo[] => download.identity.grants.describe(byName.values())
    const list = new Pieces(await encodeTargets(describe, runtime.lists, () => !download.gone))
    download.hold(list.held)
    return download.send(chunksOf(list), list.left)
  })

  app.post('/api/targets/:target/call', (request: TargetRequest, reply) =>
    HttpCaller.serve(runtime, reply, (caller) => {
      // A stranger's body is not looked at. The chain refuses the call, and so it is audited.
      if (!caller.identity) return void caller.run('call', request.params.target)
      const params = callParams(request)
      const stream = /^application\/octet-stream\b/i.test(request.headers.accept ?? '')
      caller.run('call', params.target, askedOf(params), { timeout: params.timeout, wire: params.wire, stream })
    }),
  )

  for (const kind of ['pause', 'resume'] as const) {
    app.post(`/api/targets/:target/${kind}`, (request: TargetRequest, reply) =>
      HttpCaller.serve(runtime, reply, (caller) => caller.run(kind, request.params.target)),
    )
  }

  commandRoutes(app, runtime)
  documentRoutes(app, runtime)
  dashboardRoutes(app, runtime, identify)
  signInRoutes(app, runtime)

  // The guard has refused foreign origins, and named a listed one.
  app.options('/api/*', (_request, reply) => {
    reply.header('access-control-allow-methods', 'GET, POST').header('access-control-max-age', '600')
    return reply.header('access-control-allow-headers', 'authorization, content-type').code(204).send()
  })

  app.get('/healthz', async () => ({ status: 'ok' }))

  app.get('/readyz', async () => {
    if (runtime.draining) throw shuttingDown()
    if (runtime.cluster.problem) throw new GangwayError('busy', runtime.cluster.problem)
    return { status: 'ready' }
  })

  app.get('/metrics', async (request, reply) => {
    if (!(await identify(request)).grants.admin) throw new GangwayError('forbidden', 'Metrics are for admins')
    return reply.type(runtime.metrics.contentType).send(await runtime.metrics.text())
  })
}
