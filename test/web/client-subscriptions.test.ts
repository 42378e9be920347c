import { expect, it, onTestFinished } from 'vitest'
import { connect } from '../../web/client/index.js'
import { guarded, startRelay, startSite } from './site.js'

async function start(settings = {}) {
  const site = await startSite(settings)
  const relay = await startRelay(site.port)
  const client = connect(relay.url)
  onTestFinished(() => client.close())
  const seen = []
  const note = (update) => seen.push(update.text ?? update.error?.reason ?? update.type)
  return { site, relay, client, seen, note }
}

const read = { target: 'plant', command: 'READ', every: 100 }

it('resumes from its cursor after a drop, with nothing missed or repeated', async () => {
  const { site, relay, client, seen, note } = await start()
  client.subscribe({ target: 'ticker' }, note)
  await site.tick('1', '2')
  await expect.poll(() => seen).toEqual(['1', '2'])
  relay.refusing = true
  relay.cut()
  await site.tick('3', '4')
  relay.refusing = false
  await expect.poll(() => seen).toHaveLength(4)
  await site.tick('5')
  await expect.poll(() => seen).toEqual(['1', '2', '3', '4', '5'])
})

it('reports a gap when it has no cursor to resume from', async () => {
  const { site, relay, client, seen, note } = await start()
  client.subscribe({ target: 'ticker' }, note)
  await expect.poll(() => site.ticker.sockets.size).toBe(1)
  await client.targets()
  relay.cut()
  await expect.poll(() => seen).toEqual(['gap'])
})

it('reports a gap when a new gateway does not know its cursor', async () => {
  const { site, client, seen, note } = await start()
  client.subscribe({ target: 'ticker' }, note)
  await site.tick('before')
  await expect.poll(() => seen).toEqual(['before'])
  await site.stop()
  await site.start()
  await expect.poll(() => seen).toContain('gap')
  await site.tick('after')
  await expect.poll(() => seen.filter((each) => each !== 'shutting_down')).toEqual(['before', 'gap', 'after'])
})

it('iterates a watch, and leaving the loop ends it', async () => {
  const { site, client, seen } = await start({ limits: { maxSubscriptions: 1 } })
  for (const reading of ['first', 'second']) {
    site.plant.reading = reading
    for await (const update of client.watch(read)) {
      if (update.text !== reading) continue
      seen.push(update)
      break
    }
  }
  const event = { type: 'event', cursor: expect.any(String) }
  expect(seen).toMatchObject([
    { ...event, text: 'first' },
    { ...event, text: 'second' },
  ])
})

it('goes on through failed polls', async () => {
  const { client, seen, note } = await start()
  client.watch(read, note)
  await client.pause('plant')
  await expect.poll(() => seen.at(-1)).toBe('paused')
  await client.resume('plant')
  await expect.poll(() => seen.at(-1)).toBe('21.5 C')
})

it('throws into a loop what ends a subscription, and tells a callback', async () => {
  const { client, seen } = await start()
  const loop = async (subscription) => {
    for await (const update of subscription) seen.push(update)
  }
  await expect(loop(client.subscribe({ target: 'nowhere' }))).rejects.toMatchObject({ reason: 'unknown_target' })
  client.watch({ ...read, command: 'HOLD' }, (update) => seen.push(update))
  await expect.poll(() => seen).toMatchObject([{ type: 'error', ended: true }])
})

it('ends with the cause when the gateway wants a token', async () => {
  const { client, seen, note } = await start(guarded)
  client.subscribe({ target: 'ticker' }, note)
  await expect.poll(() => seen).toEqual(['unauthenticated'])
})

it('ends a waiting loop quietly when the client is closed', async () => {
  const { client } = await start()
  const next = client.subscribe({ target: 'ticker' })[Symbol.asyncIterator]().next()
  await client.targets()
  client.close()
  expect(await next).toMatchObject({ done: true })
})

it('gives a loop that has fallen behind a gap, then the newer events in order', async () => {
  const { site, client, seen, note } = await start()
  const slow = client.subscribe({ target: 'ticker' })
  client.subscribe({ target: 'ticker' }, note)
  await client.targets()
  const lines = Array.from({ length: 12_000 }, (_, index) => String(index))
  await site.tick(...lines)
  await expect.poll(() => seen.length).toBe(lines.length)
  const late = []
  for await (const update of slow) {
    late.push(update.text ?? update.type)
    if (update.text === lines.at(-1)) break
  }
  expect(late).toEqual(['gap', ...lines.slice(5000)])
})
