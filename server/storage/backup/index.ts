// Backups: a folder with `dashboards.db` and `history.db`, whichever storage they came from. Each function throws
// `StorageFault`, whose message is for the administrator and so names paths.
import { existsSync, mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { ClusterSettings } from '../../config/settings.js'
import { loadSqlite } from '../sqlite/binding.js'
import { type Part, StorageFault } from '../types.js'
import { checkLogs, copyFromFolder, copyToFolder } from './folder.js'
import { partsIn, sync } from './snapshot.js'

/** With Redis, the folder only takes what a restore replaces. */
export interface Place {
  folder: string
  cluster?: ClusterSettings
}

/** Lies in a backup until that is whole, so that one which was cut off cannot be restored. */
const INCOMPLETE = 'incomplete'

/** Leaves nothing behind if `copy` fails or finds nothing. */
async function fill(backup: string, copy: () => Part[] | Promise<Part[]>): Promise<Part[]> {
  const made = mkdirSync(backup, { recursive: true, mode: 0o700 })
  const contents = (): string[] => readdirSync(backup).filter((name) => name !== 'lost+found')
  if (contents().length > 0) throw new StorageFault(`${backup} is not empty; give each backup a new folder`)
  writeFileSync(join(backup, INCOMPLETE), '', { flag: 'wx' })
  let parts: Part[] = []
  try {
    parts = await copy()
  } finally {
    const unwanted = parts.length > 0 ? [INCOMPLETE] : made ? ['.'] : contents()
    for (const name of unwanted) rmSync(join(backup, name), { recursive: true, force: true })
  }
  if (parts.length > 0) sync(backup)
  return parts
}

/** Returns the parts that it has copied, which are none if nothing is stored. */
export async function backUp({ folder, cluster }: Place, to: string): Promise<Part[]> {
  loadSqlite()
  const backup = resolve(to)
  if (!cluster) return fill(backup, () => copyFromFolder(folder, backup))
  const { withRedis, copyFromRedis } = await import('./redis.js')
  return withRedis(cluster, (redis) => fill(backup, () => copyFromRedis(redis, backup)))
}

export interface Restored {
  parts: Part[]
  /** The folder that holds what was replaced, as a backup. */
  replaced?: string
  /** How many damaged records Redis held, which that folder lacks. */
  damaged?: number
}

/** Replaces the parts that the backup has. */
export async function restore({ folder, cluster }: Place, from: string): Promise<Restored> {
  loadSqlite()
  const backup = resolve(from)
  const parts = partsIn(backup)
  if (existsSync(join(backup, INCOMPLETE))) throw new StorageFault(`the backup in ${backup} was not finished`)
  if (parts.length === 0) throw new StorageFault(`${backup} is no backup: it has neither dashboards.db nor history.db`)
  if (!cluster && existsSync(folder) && realpathSync(folder) === realpathSync(backup)) {
    throw new StorageFault(`${backup} is the data folder itself`)
  }
  checkLogs(backup)
  const aside = join(folder, `replaced-${new Date().toISOString().replaceAll(':', '')}`)
  if (!cluster) return { parts, replaced: copyToFolder(backup, folder, aside) ? aside : undefined }
  const { withRedis, copyFromRedis, copyToRedis } = await import('./redis.js')
  mkdirSync(folder, { recursive: true, mode: 0o700 })
  let damaged = 0
  const replaced = await withRedis(cluster, (redis) =>
    copyToRedis(redis, backup, folder, async () =>
      (await fill(aside, () => copyFromRedis(redis, aside, () => damaged++))).length > 0 ? aside : undefined,
    ),
  )
  return { parts, replaced, damaged }
}
