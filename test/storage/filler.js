// A process that records until its disk is full, lets all of it expire, and records again. It prints what it saw.
// Arguments: the data folder, and `others` if another program then takes the rest of the disk before a restart.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { resolveSettings } from '../../dist/server/config/resolve.js'
import { Storage } from '../../dist/server/storage/storage.js'

const HOUR = 3_600_000
const [path, others] = process.argv.slice(2)
const causes = new Set()
const log = { info() {}, warn() {}, error: ({ cause }) => causes.add(cause) }
const open = () => new Storage(resolveSettings({ data: { path } }), log)

let storage = open()
for (let batch = 0; batch < 4000 && storage.failing.history !== 'write'; batch++) {
  for (let index = 0; index < 500; index++) {
    storage.append(`series ${index % 20}`, Date.now() - 5 * HOUR, `${batch} ${index} `.repeat(10))
  }
  await storage.samples.flush()
  if (batch % 20 === 10) await storage.maintain().catch(() => {})
}
const failing = storage.failing.history
const readable = (await storage.query('series 0')).length > 0
if (others) {
  await storage.close(1000)
  try {
    writeFileSync(join(path, '../others'), Buffer.alloc(32 << 20))
  } catch (error) {
    if (error.code !== 'ENOSPC') throw error
  }
  storage = open()
}
storage.keep = HOUR
await storage.maintain()
for (let index = 0; index < 4000; index++) storage.append('new', Date.now(), `label ${index}`.repeat(8))
const stored = (await storage.query('new', { points: 5000 })).length
await storage.close(1000)
console.log(JSON.stringify({ failing, readable, stored, causes: [...causes] }))
