import websocket from '@fastify/websocket'
import fastify, { type FastifyInstance } from 'fastify'
import { expect, onTestFinished, test } from 'vitest'
import { gangway } from '../../server/index.js'
import { startLineMock } from '../support/mock.js'
import { failure, openRpc, openSocket } from '../support/rpc.js'

async function ownSocket(app: FastifyInstance) {
  await app.register(websocket, { options: { maxPayload: 10 } })
  app.get('/own', { websocket: true }, (socket) => socket.on('message', (data) => socket.send(`own ${data}`)))
}

const arrangements: Record<string, (app: FastifyInstance, mount: () => unknown) => Promise<unknown>> = {
  'before the gateway': async (app, mount) => ownSocket(app).then(mount),
  'after the gateway': async (app, mount) => {
    await mount()
    await ownSocket(app)
  },
  'in a scope of its own': async (app, mount) => {
    await app.register(ownSocket)
    await mount()
  },
}

test.each(Object.entries(arrangements))(
  'the plugin lives beside an app whose own WebSockets are set up %s',
  async (_, arrange) => {
    const mock = await startLineMock()
    const logged: string[] = []
    const app = fastify({ logger: { stream: { write: (line: string) => logged.push(line) } } })
    onTestFinished(() => app.close())
    app.addHook('onRequest', async (request, reply) => {
      if (!request.headers.cookie) return reply.code(401).send('sign in')
    })
    app.post('/notes', async (request) => request.body)
    await arrange(app, () =>
      app.register(gangway, {
        prefix: '/plant',
        logLevel: 'silent',
        targets: { t: { address: mock.address, preset: 'line' } },
        roles: { viewer: { allow: { t: ['get'] } } },
        identify: ({ headers }) => (headers.cookie === 'user=viewer' ? { name: 'viewer', role: 'viewer' } : undefined),
      }),
    )
    const url = await app.listen({ port: 0, host: '127.0.0.1' })
    const headers = { cookie: 'user=viewer' }

    const rpc = await openRpc(`${url}/plant`, { headers })
    expect((await rpc.call('t', 'get a')).result.text).toBe('re get a')
    expect(await rpc.call('t', 'set a')).toMatchObject(failure(4403, 'forbidden', false))
    await expect(openRpc(`${url}/plant`)).rejects.toThrow('401')
    const stranger = await openSocket(`${url}/plant/ws/t?token=s3cret`, { headers: { cookie: 'user=other' } })
    expect((await stranger.closed).code).toBe(4401)
    expect((await fetch(`${url}/plant/`, { headers })).status).toBe(200)

    const own = await openSocket(`${url}/own`, { headers })
    own.socket.send('hi')
    await expect.poll(() => own.messages).toEqual(['own hi'])
    const note = await fetch(`${url}/notes`, {
      method: 'POST',
      headers: { ...headers, 'content-type': 'application/json', origin: 'https://elsewhere.example' },
      body: '{"a":1}',
    })
    expect(await note.json()).toEqual({ a: 1 })

    await app.close()
    expect((await rpc.closed).code).toBe(1001)
    await expect.poll(() => mock.sockets.size).toBe(0)
    expect(logged.join()).not.toContain('s3cret')
  },
)

test("the app's preSerialization hook sees an answer of any size", async () => {
  const mock = await startLineMock((line) => 'x'.repeat(Number(line)))
  const app = fastify()
  onTestFinished(() => app.close())
  app.addHook('preSerialization', async (_request, _reply, { text }) => ({ length: text.length }))
  await app.register(gangway, {
    logLevel: 'silent',
    auth: 'none',
    targets: { t: { address: mock.address, preset: 'line' } },
  })
  const url = await app.listen({ host: '127.0.0.1', port: 0 })
  for (const length of [10, 200_000]) {
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: `{"text":"${length}"}` }
    expect(await (await fetch(`${url}/api/targets/t/call`, request)).json()).toEqual({ length })
  }
})
