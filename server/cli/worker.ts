// One process of `--workers`. It reads no file and obeys no signal: the primary tells it everything.
import type { Settings } from '../config/settings.js'
import { type Instance, startInstance } from './instance.js'
import { exit } from './output.js'
import { isScrape, scrapeAll } from './scrapes.js'

export type Order =
  { type: 'start'; settings: Settings; reloaded?: Settings } | { type: 'reload'; settings: Settings } | { type: 'stop' }
/** The first says that the worker hears; each later one answers an order, in turn. */
export interface Answer {
  url?: string
  error?: string
}

// A terminal and systemd signal the whole group.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => {})

let instance: Instance | undefined
let latest = Promise.resolve()

async function obey(order: Order): Promise<Answer> {
  if (order.type === 'stop') {
    await instance?.close()
    return exit(0)
  }
  if (order.type === 'start') instance = await startInstance(order.settings, order.reloaded, scrapeAll)
  else await instance?.reload(order.settings)
  return { url: instance?.url }
}

function answer(message: Answer): void {
  // Without a primary, the process is about to end anyway.
  process.send?.(message, () => {})
}

process.on('message', (order: Order) => {
  if (isScrape(order)) return
  latest = latest.then(() => obey(order)).then(answer, (error: Error) => answer({ error: error.message }))
})
answer({})
