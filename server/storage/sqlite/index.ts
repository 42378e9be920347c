import type { Backend } from '../backend.js'
import type { DashboardChange } from '../types.js'
import { SqliteDashboards } from './dashboards.js'
import type { Folder } from './folder.js'
import { SqliteHistory } from './history.js'

/** Dashboards and history have a file each, so that the loss of the large one spares the one made by hand. */
export function openSqlite(folder: Folder, changed: (change: DashboardChange) => void): Backend {
  const dashboards = new SqliteDashboards(folder, changed)
  const history = new SqliteHistory(folder)
  return {
    dashboards,
    history,
    attend() {
      folder.gate.enter()
      try {
        folder.attend()
      } finally {
        folder.gate.leave()
      }
    },
    close() {
      dashboards.file.close()
      history.file.close()
      folder.release()
    },
  }
}
