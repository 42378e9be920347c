// The WebSocket routes, from the HTTP upgrade to a client.
import { EventEmitter } from 'node:events'
import type { IncomingMessage, Server } from 'node:http'
import type { Socket } from 'node:net'
import websocket from '@fastify/websocket'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { WebSocketServer } from 'ws'
import type { Runtime } from '../runtime.js'
import { ClientWebSocket, closeReason } from '../transport/message-socket.js'
import { type Arrival, type Client, farewellOf } from './client.js'
import { addressOf, badRequest, credentialsOf, sendError } from './guard.js'
import { PlainClient } from './plain.js'
import { RawClient } from './raw.js'
import { RpcClient } from './rpc.js'

const ROUTES: Record<string, new (arrival: Arrival) => Client> = {
  '/ws': RpcClient,
  '/ws/:target': PlainClient,
  '/raw/:target': RawClient,
}
/** Only these are ever echoed: some clients put their credentials among their subprotocols. */
const RAW_PROTOCOLS = ['binary', 'mqtt', 'mqttv3.1', 'amqp', 'v12.stomp', 'v11.stomp', 'v10.stomp']
const RPC_PROTOCOLS = ['jsonrpc', 'json-rpc', 'jsonrpc-2.0']
/** A refused client gets this long to read why. */
const REFUSAL_TIME = 1000

/** What arrived behind the headers of each upgrade. */
const heads = new WeakMap<IncomingMessage, Buffer>()

/**
 * Sends upgrades through Fastify's router and hooks. The app may have its own @fastify/websocket, in any scope and
 * registered at any time, and each request must reach only one of the two: so the server's listeners are taken over.
 */
async function routeUpgrades(app: FastifyInstance): Promise<void> {
  const own = app.hasRequestDecorator('ws') ? undefined : new EventEmitter()
  if (own) await app.register(websocket, { options: { server: own as Server } })
  const prefix = app.prefix.replace(/\/$/, '')
  app.addHook('onReady', async () => {
    const others = app.server.listeners('upgrade') as ((...args: unknown[]) => void)[]
    app.server.removeAllListeners('upgrade').on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
      const url = request.url as string
      const ours = url.startsWith(prefix) && /^\/(ws($|[/?])|raw\/)/.test(url.slice(prefix.length))
      heads.set(request, head)
      if (own && (ours || others.length === 0)) own.emit('upgrade', request, socket, head) || socket.destroy()
      else for (const listener of others) listener.call(app.server, request, socket, head)
    })
  })
}

export async function socketRoutes(app: FastifyInstance, runtime: Runtime): Promise<void> {
  await routeUpgrades(app)
  // The handshake is not left to the plugin: an app's own has other limits, and keeps every request for good.
  const server = new WebSocketServer({ noServer: true, clientTracking: false, WebSocket: ClientWebSocket })

  const upgrade = async (request: FastifyRequest, reply: FastifyReply, path: string): Promise<void> => {
    const { raw } = request
    const head = heads.get(raw)
    if (!head) return sendError(reply.header('upgrade', 'websocket'), badRequest('This route speaks WebSocket', 426))
    const credentials = await credentialsOf(request, runtime)
    const address = addressOf(request)
    const { target = '' } = request.params as { target?: string }
    const { socket } = raw
    const suitable = path === '/ws' ? RPC_PROTOCOLS : RAW_PROTOCOLS
    reply.hijack()
    reply.raw.detachSocket(socket)
    server.options.maxPayload = runtime.settings.limits.maxMessage
    server.options.handleProtocols = (offered) => [...offered].find((name) => suitable.includes(name)) ?? false
    server.handleUpgrade(raw, socket, head, (ws) => {
      const refusal = runtime.refusal(address)
      if (!refusal)
        return new (ROUTES[path] as (typeof ROUTES)[string])({ runtime, ws, socket, address, target }).start(
          credentials,
        )
      const [code, reason] = farewellOf(refusal)
      ws.close(code, closeReason(reason))
      setTimeout(() => socket.destroy(), REFUSAL_TIME).unref()
    })
  }

  app.addHook('onRequest', (request, reply, done) => {
    const misplaced = heads.has(request.raw) && !(request.routeOptions.config as { upgrades?: true }).upgrades
    if (misplaced) sendError(reply.header('connection', 'close'), badRequest('This route does not speak WebSocket'))
    else done()
  })
  for (const path of Object.keys(ROUTES)) {
    const preHandler = (request: FastifyRequest, reply: FastifyReply): Promise<void> => upgrade(request, reply, path)
    app.get(path, { config: { upgrades: true }, exposeHeadRoute: false, preHandler }, () => {})
  }
}
