// Copies what one backend holds into another, which must hold none of it.
import type { Backend, Chunk } from '../backend.js'
import { latestIn } from '../samples.js'
import { DamagedRecord, type Part } from '../types.js'

const BATCH_CHUNKS = 2500
const BATCH_BYTES = 1 << 20

/** A damaged record ends the transfer, unless `skipped` is given, which is then told of it. */
export async function transfer(from: Backend, to: Backend, parts: Part[], skipped?: () => void): Promise<void> {
  const unlessDamaged = async (work: () => unknown): Promise<void> => {
    try {
      await work()
    } catch (error) {
      if (!skipped || !(error instanceof DamagedRecord)) throw error
      skipped()
    }
  }
  const copyDashboard = async (name: string): Promise<void> => {
    const dashboard = await from.dashboards.get(name)
    if (dashboard) await to.dashboards.put(dashboard, 'absent')
  }
  let batch = { number: 1, chunks: [] as Chunk[], bytes: 0 }
  const copyChunk = async (chunk: Chunk): Promise<void> => {
    // Redis keeps no checksums, so only decoding shows damage.
    latestIn(chunk)
    batch.bytes += chunk.bytes.length
    if (batch.chunks.push(chunk) < BATCH_CHUNKS && batch.bytes < BATCH_BYTES) return
    await to.history.append(batch.number, batch.chunks)
    batch = { number: batch.number + 1, chunks: [], bytes: 0 }
  }

  if (parts.includes('dashboards')) {
    await unlessDamaged(async () => {
      for (const { name } of await from.dashboards.list()) await unlessDamaged(() => copyDashboard(name))
    })
  }
  if (!parts.includes('history')) return
  for await (const { series, hours } of from.history.list()) {
    await unlessDamaged(async () => {
      for await (const chunk of from.history.read(series, hours)) await unlessDamaged(() => copyChunk(chunk))
    })
  }
  if (batch.chunks.length > 0) await to.history.append(batch.number, batch.chunks)
  const { newest, retention } = await from.history.survey()
  if (newest !== undefined && retention) await to.history.saveRetention(retention)
}
