// A real primary with a replica, and the two ways to find whichever is the primary: one name, or Sentinel.
import { writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { expect, onTestFinished } from '../support/concurrent.js'
import { startMock } from '../support/mock.js'
import { startRedis, startServer } from '../support/servers.js'
import { skipFirstLease } from './site.js'

export function inspect(port: number, options = {}) {
  const client = new Redis(port, '127.0.0.1', { lazyConnect: true, ...options }).on('error', () => {})
  onTestFinished(() => client.disconnect())
  return client
}

async function startNode(...flags: string[]) {
  const server = await startRedis('--repl-diskless-sync-delay', '0', '--repl-ping-replica-period', '1', ...flags)
  return Object.assign(server, { client: inspect(server.port) })
}

export async function startPair() {
  const primary = await startNode()
  await skipFirstLease(primary.url)
  const pair = {
    primary,
    replica: await startNode('--replicaof', '127.0.0.1', `${primary.port}`),
    async inSync() {
      await expect.poll(() => pair.replica.client.info('replication')).toContain('master_link_status:up')
      await expect.poll(() => pair.primary.client.info('replication')).toContain('state=online')
    },
    swap: () => Object.assign(pair, { primary: pair.replica, replica: pair.primary }),
  }
  await pair.inSync()
  return pair
}

/** As with a name in DNS, a new connection goes where `route` says, and an open one stays where it is. */
export function startName(route: () => number) {
  return startMock((socket) => {
    const upstream = connect({ port: route(), host: '127.0.0.1', noDelay: true })
    socket.setNoDelay().pipe(upstream).pipe(socket)
    socket.on('close', () => upstream.destroy())
    upstream.on('error', () => {}).on('close', () => socket.destroy())
  })
}

export async function startBehindName() {
  const pair = await startPair()
  const name = await startName(() => pair.primary.port)
  const failOver = async () => {
    await pair.inSync()
    await pair.primary.client.call('FAILOVER')
    await expect.poll(() => pair.replica.client.info('replication')).toContain('role:master')
    pair.swap()
  }
  return { pair, cluster: { redis: `redis://${name.address}` }, failOver }
}

/** It watches the primary `Plant`. */
export function startSentinel(primaryPort: number, quorum: number, more: (port: number) => string[] = () => []) {
  return startServer('redis-server', (port, folder) => {
    const lines = [`port ${port}`, 'bind 127.0.0.1', `sentinel monitor Plant 127.0.0.1 ${primaryPort} ${quorum}`]
    const times = ['sentinel down-after-milliseconds Plant 1500', 'sentinel failover-timeout Plant 3000']
    writeFileSync(join(folder, 'sentinel.conf'), [...lines, ...times, ...more(port), ''].join('\n'))
    return ['sentinel.conf', '--sentinel']
  })
}

export async function startWithSentinels(count: number) {
  const pair = await startPair()
  const quorum = Math.floor(count / 2) + 1
  const sentinels = await Promise.all(Array.from({ length: count }, () => startSentinel(pair.primary.port, quorum)))
  const clients = sentinels.map(({ port }) => inspect(port))
  for (const client of clients) await expect.poll(() => client.info()).toContain(`slaves=1,sentinels=${count}`)
  const [first] = clients as [Redis]
  /** `order` leaves the old primary running and taking writes, until Sentinel demotes it some seconds later. */
  const failOver = async (how: 'order' | 'SIGKILL' | 'SIGSTOP') => {
    if (how === 'order') await expect.poll(() => first.call('SENTINEL', 'FAILOVER', 'Plant').catch(String)).toBe('OK')
    else process.kill(pair.primary.pid, how)
    await expect.poll(() => first.info(), { timeout: 60_000 }).toContain(`address=${pair.replica.address},`)
    pair.swap()
  }
  const cluster = { redis: 'redis://Plant', sentinel: { addresses: sentinels.map(({ address }) => address) } }
  return { pair, sentinels, cluster, failOver }
}
