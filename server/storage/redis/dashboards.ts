import type { Redis } from 'ioredis'
import { connect } from '../../cluster/redis/connect.js'
import type { ClusterSettings } from '../../config/settings.js'
import type { DashboardBackend } from '../backend.js'
import {
  type ChangeOutcome,
  DamagedRecord,
  type DashboardChange,
  type DashboardInfo,
  type Precondition,
  type StoredDashboard,
} from '../types.js'
import type { Connection } from './connection.js'

/** Two hashes by name, so that a list does not read every document. */
const KEYS = ['dashboards', 'documents']
/** A subscriber only listens, and would not notice by itself that its link is dead. */
const PING_PERIOD = 2000

export class RedisDashboards implements DashboardBackend {
  readonly #connection: Connection
  readonly #settings: ClusterSettings
  readonly #changed: (change: DashboardChange) => void
  readonly #channel: string
  #subscriber: Redis | undefined

  constructor(connection: Connection, settings: ClusterSettings, changed: (change: DashboardChange) => void) {
    this.#connection = connection
    this.#settings = settings
    this.#changed = changed
    // Unlike keys, channels are common to all databases.
    this.#channel = `${settings.prefix}:${connection.redis.options.db}:dashboards`
  }

  async list(): Promise<DashboardInfo[]> {
    return (await this.#connection.run<string[]>('listDashboards', KEYS)).map(parse<DashboardInfo>)
  }

  async get(name: string): Promise<StoredDashboard | undefined> {
    const [info, text] = await this.#connection.run<(string | null)[]>('getDashboard', KEYS, [name])
    if (!info) return undefined
    if (typeof text !== 'string') throw damaged()
    return { ...parse<DashboardInfo>(info), text }
  }

  put({ text, ...info }: StoredDashboard, precondition: Precondition): Promise<ChangeOutcome> {
    const args = [...this.#change(info.name, info.version, precondition), JSON.stringify(info), text]
    return this.#connection.run('putDashboard', KEYS, args)
  }

  delete(name: string, precondition: Precondition): Promise<ChangeOutcome> {
    return this.#connection.run('deleteDashboard', KEYS, this.#change(name, null, precondition))
  }

  clear(): Promise<void> {
    return this.#connection.run('deleteKeys', KEYS)
  }

  follow(): void {
    if (this.#subscriber) return
    const subscriber = connect(this.#settings)
    this.#subscriber = subscriber
    let subscribed = false
    const subscribe = async (): Promise<void> => {
      await subscriber.subscribe(this.#channel)
      subscribed = true
      this.#changed('gap')
    }
    const check = (): unknown => (subscribed ? subscriber.ping() : subscribe()).catch(() => {})
    setInterval(check, PING_PERIOD)
    subscriber.on('ready', check)
    // The requests that fail in an outage report it.
    subscriber.on('error', () => {})
    subscriber.on('close', () => {
      subscribed = false
    })
    subscriber.on('message', (_channel: string, message: string) => {
      const [, version, name] = /^(\w*) (.+)$/s.exec(message) ?? []
      this.#changed(name ? { name, version: version || null } : 'gap')
    })
  }

  #change(name: string, version: string | null, precondition: Precondition): string[] {
    return [name, JSON.stringify(precondition), this.#channel, `${version ?? ''} ${name}`]
  }
}

const damaged = (): DamagedRecord => new DamagedRecord('the dashboards in Redis are damaged')

function parse<Value>(text: string): Value {
  try {
    return JSON.parse(text)
  } catch {
    throw damaged()
  }
}
