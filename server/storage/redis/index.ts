import type { ClusterSettings } from '../../config/settings.js'
import type { Backend } from '../backend.js'
import type { DashboardChange, Part } from '../types.js'
import { Connection } from './connection.js'
import { RedisDashboards } from './dashboards.js'
import { RedisHistory } from './history.js'

/** With what a restore needs. */
export interface RedisBackend extends Backend {
  /** Whether any instance of the gateway is connected. */
  isInUse(): Promise<boolean>
  clear(part: Part): Promise<void>
}

export function openRedis(settings: ClusterSettings, changed: (change: DashboardChange) => void): RedisBackend {
  const connection = new Connection(settings)
  const { redis } = connection
  const dashboards = new RedisDashboards(connection, settings, changed)
  const history = new RedisHistory(connection)
  return {
    dashboards,
    history,
    async isInUse() {
      const channel = `${settings.prefix}:${redis.options.db}:everyone`
      const [, subscribers] = await connection.send(() => redis.pubsub('NUMSUB', channel))
      return Number(subscribers) > 0
    },
    clear: (part) => (part === 'dashboards' ? dashboards.clear() : history.clear()),
    close: () => redis.disconnect(),
  }
}
