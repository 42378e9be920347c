// Someone's own app. install.test.ts compiles and runs it against the installed package.
import fastify from 'fastify'
import { createGateway, createListener, GangwayError, gangway, type Middleware, type SettingsInput } from 'tcp-gangway'
import { GangwayError as ClientError, connect } from 'tcp-gangway/client'

const listener = createListener({ ports: [{ port: 0 }], commands: { ECHO: (args) => args } })
await listener.start()
const settings: SettingsInput = { targets: { plant: { address: `127.0.0.1:${listener.ports[0]}`, timeout: '20s' } } }
const polite: Middleware = {
  before({ args, identity }) {
    if (!args.includes('please')) throw new GangwayError('forbidden', `${identity.name} must say please`)
  },
}

const app = fastify()
await app.register(gangway, {
  ...settings,
  prefix: '/plant',
  roles: { staff: { allow: { plant: ['ECHO'] } } },
  identify: (request) => (request.ip === '127.0.0.1' ? { name: 'ada', role: 'staff' } : undefined),
  middleware: [polite],
  log: app.log,
})
const client = connect(`${await app.listen({ host: '127.0.0.1', port: 0 })}/plant`)
for (const word of ['please', 'now']) {
  const outcome = await client.call({ target: 'plant', command: 'ECHO', args: [word] }).catch((error: Error) => error)
  console.log(outcome instanceof ClientError ? outcome.message : 'text' in outcome && outcome.text)
}
client.close()
await app.close()
await listener.stop()

export async function mistakes(): Promise<void> {
  // @ts-expect-error: a misspelt key
  await createGateway({ targets: { plant: { address: 'plant:1', maxConections: 1 } } })
  // @ts-expect-error: an identity without a role
  await app.register(gangway, { ...settings, identify: () => ({ name: 'ada' }) })
  // @ts-expect-error: no such preset
  await app.register(gangway, { targets: { plant: { address: 'plant:1', preset: 'lines' } } })
}
