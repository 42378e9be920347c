// Storage has a connection of its own, so that a long read of history never stands before a lease's renewal.
import type { Redis } from 'ioredis'
import { connect, faultOf } from '../../cluster/redis/connect.js'
import { namingRefusals } from '../../cluster/redis/faults.js'
import type { ClusterSettings } from '../../config/settings.js'
import { DamagedRecord, StorageFault } from '../types.js'
import { scripts } from './scripts.js'

type Script = keyof typeof scripts
type Argument = string | number | Buffer

/** How long requests wait for the very first connection. In a later outage they fail at once. */
const PATIENCE = 5000

export class Connection {
  readonly redis: Redis
  readonly #prefix: string
  readonly #tried: Promise<unknown>
  #fault = 'Redis cannot be reached'

  constructor(settings: ClusterSettings) {
    this.#prefix = `${settings.prefix}:data:`
    this.redis = connect(settings)
    for (const [name, lua] of Object.entries(scripts)) this.redis.defineCommand(name, { lua: namingRefusals(lua) })
    this.redis.on('error', (error) => {
      this.#fault = faultOf(error)
    })
    this.#tried = new Promise((resolve) => {
      this.redis.once('ready', resolve).once('close', resolve)
      setTimeout(resolve, PATIENCE)
    })
  }

  key(name: string): string {
    return this.#prefix + name
  }

  run<Result>(script: Script, names: string[], args: Argument[] = []): Promise<Result> {
    const commands = this.redis as unknown as Record<Script, (args: Argument[]) => Promise<Result>>
    const keys = ['format', ...names].map((name) => this.key(name))
    return this.send(() => commands[script]([keys.length, ...keys, ...args]))
  }

  /** One step of SCAN over the names that begin so. The cursor starts and ends at 0. */
  async scan(cursor: string, start: string, count: number): Promise<[cursor: string, names: string[]]> {
    const pattern = `${this.key(start).replace(/[*?[\]\\]/g, '\\$&')}*`
    const [next, keys] = await this.send(() => this.redis.scan(cursor, 'MATCH', pattern, 'COUNT', count))
    return [next, keys.map((key) => key.slice(this.#prefix.length))]
  }

  async send<Result>(command: () => Promise<Result>): Promise<Result> {
    await this.#tried
    if (this.redis.status !== 'ready') throw new StorageFault(this.#fault)
    return command().catch((error: Error) => {
      if (error.name !== 'ReplyError') throw new StorageFault(faultOf(error), true)
      const [, format] = /^FORMAT (\d{1,9})\b/.exec(error.message) ?? []
      if (format) throw new StorageFault(`a newer Gangway wrote to Redis, in format ${format}, and it is left as it is`)
      if (/^(FORMAT|WRONGTYPE)/.test(error.message)) throw new DamagedRecord('the data in Redis is damaged')
      throw new StorageFault(faultOf(error))
    })
  }
}
