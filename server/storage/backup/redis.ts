// Backups of what Redis holds. They have the same files as those of a data folder, so either restores into the other.
import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { ClusterSettings } from '../../config/settings.js'
import type { Backend } from '../backend.js'
import { ExitGate } from '../exit-gate.js'
import { openRedis, type RedisBackend } from '../redis/index.js'
import { Folder } from '../sqlite/folder.js'
import { openSqlite } from '../sqlite/index.js'
import { type Part, StorageFault } from '../types.js'
import { fileOf, partsIn, snapshot } from './snapshot.js'
import { transfer } from './transfer.js'

const ignore = (): void => {}

export async function withRedis<Result>(
  cluster: ClusterSettings,
  work: (redis: RedisBackend) => Promise<Result>,
): Promise<Result> {
  const redis = openRedis(cluster, ignore)
  try {
    return await work(redis)
  } finally {
    redis.close()
  }
}

/** Works on a data folder that is made within `parent`, and removed again. */
async function withScratch<Result>(
  parent: string,
  work: (sqlite: Backend, path: string) => Promise<Result>,
): Promise<Result> {
  const path = mkdtempSync(join(parent, 'scratch-'))
  const sqlite = openSqlite(new Folder(path, new ExitGate(), ignore), ignore)
  try {
    return await work(sqlite, path)
  } finally {
    sqlite.close()
    try {
      rmSync(path, { recursive: true })
    } catch {
      // Windows removes no file that SQLite still has open.
    }
  }
}

/** Returns the parts that Redis held. */
export function copyFromRedis(redis: RedisBackend, folder: string, skipped?: () => void): Promise<Part[]> {
  return withScratch(folder, async (sqlite, path) => {
    await transfer(redis, sqlite, ['dashboards', 'history'], skipped)
    const parts = partsIn(path)
    for (const part of parts) snapshot(join(path, fileOf(part)), join(folder, fileOf(part)))
    return parts
  })
}

/** `keepPresent` is called once the backup is known to be sound, and before anything in Redis is deleted. */
export function copyToRedis(
  redis: RedisBackend,
  backup: string,
  scratchParent: string,
  keepPresent: () => Promise<string | undefined>,
): Promise<string | undefined> {
  const refuseIfInUse = async (): Promise<void> => {
    if (await redis.isInUse()) throw new StorageFault('a gateway is using this Redis; stop every instance first')
  }
  return withScratch(scratchParent, async (sqlite, path) => {
    await refuseIfInUse()
    const parts = partsIn(backup)
    for (const part of parts) snapshot(join(backup, fileOf(part)), join(path, fileOf(part)))
    const kept = await keepPresent()
    await refuseIfInUse()
    try {
      for (const part of parts) await redis.clear(part)
      await transfer(sqlite, redis, parts)
    } catch (error) {
      const former = kept ? `, and what it held before is in ${kept}` : ''
      throw new StorageFault(`${(error as Error).message}. Redis now holds a part of the backup${former}`, true)
    }
    return kept
  })
}
