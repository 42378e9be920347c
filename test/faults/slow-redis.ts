// A way to Redis on which each kind of the gateway's connections can be delayed, or cut, by itself.
import { connect, type Socket } from 'node:net'
import { startMock } from '../support/mock.js'

export type Kind = 'commands' | 'subscriptions' | 'storage'

function kindOf(bytes: Buffer): Kind | undefined {
  if (bytes.includes(':data:')) return 'storage'
  if (bytes.includes('\r\nsubscribe\r\n')) return 'subscriptions'
  return bytes.includes(':era\r\n') ? 'commands' : undefined
}

/** `delays` holds the milliseconds by which Redis's bytes come late, and may be changed at any time. */
export async function startSlowRedis(port: number) {
  const delays: Partial<Record<Kind, number>> = {}
  const kinds = new Map<Socket, Kind | undefined>()
  const cuts = new Map<Kind | undefined, () => void>()
  const mock = await startMock((client) => {
    const redis = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {})
    let last = Promise.resolve()
    client.on('data', (bytes) => kinds.set(client, kinds.get(client) ?? kindOf(bytes))).pipe(redis)
    redis.on('data', (bytes) => {
      const cut = cuts.get(kinds.get(client))
      if (cut) {
        cuts.delete(kinds.get(client))
        client.destroy()
        return void cut()
      }
      const delay = delays[kinds.get(client) as Kind]
      const due = delay && new Promise((resolve) => setTimeout(resolve, delay))
      last = last.then(() => due).then(() => void client.write(bytes))
    })
    client.on('close', () => {
      kinds.delete(client)
      redis.destroy()
    })
    redis.on('close', () => client.destroy())
  })
  /** Closes a connection of that kind in place of passing on Redis's next bytes. */
  const cutAtAnswer = (kind: Kind) => new Promise<void>((resolve) => cuts.set(kind, resolve))
  return { url: `redis://${mock.address}`, delays, cutAtAnswer }
}
