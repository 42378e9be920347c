// Copies what one backend holds into another, which must hold none of it.
import type { Backend, Chunk } from '../backend.js'
import type { Part } from '../types.js'

const BATCH_CHUNKS = 2500
const BATCH_BYTES = 1 << 20

export async function transfer(from: Backend, to: Backend, parts: Part[]): Promise<void> {
  if (parts.includes('dashboards')) {
    for (const { name } of await from.dashboards.list()) {
      const dashboard = await from.dashboards.get(name)
      if (dashboard) await to.dashboards.put(dashboard, 'absent')
    }
  }
  if (!parts.includes('history')) return
  let batch = { number: 1, chunks: [] as Chunk[], bytes: 0 }
  for await (const { series, hours } of from.history.list()) {
    for await (const chunk of from.history.read(series, hours)) {
      batch.bytes += chunk.bytes.length
      if (batch.chunks.push(chunk) < BATCH_CHUNKS && batch.bytes < BATCH_BYTES) continue
      await to.history.append(batch.number, batch.chunks)
      batch = { number: batch.number + 1, chunks: [], bytes: 0 }
    }
  }
  if (batch.chunks.length > 0) await to.history.append(batch.number, batch.chunks)
  const { newest, retention } = await from.history.survey()
  if (newest !== undefined && retention) await to.history.saveRetention(retention)
}
