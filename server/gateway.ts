// The gateway as a server of its own.
import { IncomingMessage } from 'node:http'
import type { Server as HttpsServer, ServerOptions } from 'node:https'
import { type AddressInfo, isIPv6, type Socket } from 'node:net'
import { resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify'
import { defaultData, type ListenSettings, type Settings } from './config/settings.js'
import type { Gateway, GatewayOptions } from './embedding.js'
import type { Widen } from './policy/metrics.js'
import { networkOf } from './policy/throttle.js'
import { badRequest, noSuchRoute, sendError } from './routes/guard.js'
import { mount } from './routes/index.js'
import { trustOf } from './routes/trusted-proxies.js'
import { Runtime } from './runtime.js'
import { plainAddress } from './transport/tcp/proxy-header.js'

/** A gateway that takes its settings resolved. */
type Built = Omit<Gateway, 'reload'> & { reload(settings: Settings): Promise<void> }

/** Connections that are not clients: probes, pages, and those that are about to be refused. */
const SPARE_CONNECTIONS = 1024
const BACKLOG = 4096
const upgrades = Symbol('upgrade')

/** Node takes any `Upgrade` header for an upgrade. Java's HTTP client offers h2c with every call, and must be served. */
class Request extends IncomingMessage {
  declare [upgrades]: boolean

  get upgrade(): boolean {
    return this[upgrades] && this.headers.upgrade?.toLowerCase() === 'websocket'
  }

  set upgrade(value: boolean) {
    this[upgrades] = value
  }
}

function certificatesOf({ cert, key, clientCa }: NonNullable<ListenSettings['tls']>): ServerOptions {
  return { cert, key, ca: clientCa, requestCert: clientCa !== undefined }
}

function createApp({ listen: { tls, trustProxy }, limits }: Settings): FastifyInstance {
  const { headersTimeout } = limits
  const requestTimeout = 3 * headersTimeout
  const connectionsCheckingInterval = Math.ceil(Math.min(1000, headersTimeout / 4))
  const http = { IncomingMessage: Request, headersTimeout, requestTimeout, connectionsCheckingInterval }
  const options: FastifyServerOptions = {
    trustProxy: trustOf(trustProxy),
    requestTimeout,
    return503OnClosing: false,
    forceCloseConnections: true,
    frameworkErrors: (_error, _request, reply) => void sendError(reply as never, badRequest('The path is malformed')),
  }
  const server = tls ? { https: { ...http, ...certificatesOf(tls), handshakeTimeout: headersTimeout } } : { http }
  const app = fastify({ ...options, ...server } as FastifyServerOptions)
  app.server.maxConnections = limits.maxClients + SPARE_CONNECTIONS
  // Fastify's own answer repeats the URL, and with it a token.
  app.setNotFoundHandler((_request, reply) => sendError(reply, noSuchRoute()))
  return app
}

/** Keeps one address from taking every connection with requests that it never makes, and so never count as clients. */
function shareConnections({ server }: FastifyInstance, runtime: Runtime): void {
  const counts = new Map<string, number>()
  server.on('connection', (socket: Socket) => {
    const { listen, limits } = runtime.settings
    if (listen.trustProxy || limits.maxClientsPerAddress >= limits.maxClients) return
    const network = networkOf(plainAddress(socket.remoteAddress ?? ''))
    const count = counts.get(network) ?? 0
    if (count >= limits.maxClientsPerAddress + SPARE_CONNECTIONS) return void socket.destroy()
    counts.set(network, count + 1)
    socket.on('close', () => {
      const left = (counts.get(network) as number) - 1
      if (left > 0) counts.set(network, left)
      else counts.delete(network)
    })
  })
}

/** What only a restart changes is carried over. Returns the names of those that the new settings would change. */
function carryOver(running: Settings, next: Settings): { settings: Settings; ignored: string[] } {
  const fixed = ({
    listen: { host, port, basePath, trustProxy, tls, ...listen },
    limits,
    cluster,
    data,
  }: Settings) => ({
    'listen.host': host,
    'listen.port': port,
    'listen.basePath': basePath,
    'listen.trustProxy': trustProxy,
    'listen.static': listen.static,
    'listen.tls': tls && tls.clientCa !== undefined,
    'limits.headersTimeout': limits.headersTimeout,
    cluster,
    'data.path': resolve((data ?? defaultData).path),
  })
  const [before, after] = [fixed(running), fixed(next)]
  const ignored = (Object.keys(before) as (keyof typeof before)[]).filter(
    (key) => !isDeepStrictEqual(before[key], after[key]),
  )
  if (next.auth === undefined && running.auth !== undefined && ignored.includes('listen.host')) {
    throw new Error('listen.host changes only with a restart, so `auth` cannot be dropped together with it')
  }
  const { origins, hosts, paths } = next.listen
  const tls = ignored.includes('listen.tls') ? running.listen.tls : next.listen.tls
  const limits = { ...next.limits, headersTimeout: running.limits.headersTimeout }
  const data = { ...(next.data ?? defaultData), path: before['data.path'] }
  return {
    settings: {
      ...next,
      data,
      listen: { ...running.listen, origins, hosts, paths, tls },
      limits,
      cluster: running.cluster,
    },
    ignored,
  }
}

export async function buildGateway(settings: Settings, options: GatewayOptions = {}, widen?: Widen): Promise<Built> {
  const app = createApp(settings)
  const runtime = await Runtime.start(settings, options)
  if (widen) runtime.metrics.text = widen(runtime.metrics.text)
  shareConnections(app, runtime)
  await mount(app, runtime)
  return {
    app,
    async listen() {
      const { host, port, tls, basePath } = runtime.settings.listen
      await app.listen({ host, port, backlog: BACKLOG })
      const shown = host === '0.0.0.0' || host === '::' ? 'localhost' : isIPv6(host) ? `[${host}]` : host
      return `http${tls ? 's' : ''}://${shown}:${(app.server.address() as AddressInfo).port}${basePath}/`
    },
    async reload(given) {
      const { settings: next, ignored } = carryOver(runtime.settings, given)
      if (ignored.length > 0) runtime.log.warn({ keys: ignored }, 'these settings change only with a restart')
      await runtime.reload(next)
      app.server.maxConnections = next.limits.maxClients + SPARE_CONNECTIONS
      if (next.listen.tls) (app.server as HttpsServer).setSecureContext(certificatesOf(next.listen.tls))
    },
    async close() {
      await runtime.close()
      await app.close()
    },
  }
}
