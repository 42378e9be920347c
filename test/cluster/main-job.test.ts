// The quick suite's pass through a cluster: two instances on a real Redis, before a listener that takes one connection.
import { expect, test } from 'vitest'
import { ovenPreset, startOven } from '../described/plant.js'
import { describeWith } from '../support/programs.js'
import { allReady, startCounter, startSite } from './site.js'

async function startTwo(settings) {
  const { join } = await startSite(settings)
  const instances = [await join(), await join()]
  await allReady(instances)
  return instances
}

describeWith(['redis-server'], 'two instances', () => {
  test('share the one connection, and each caller gets its own reply', async () => {
    const listener = await startCounter()
    const instances = await startTwo({
      targets: { t: { ...listener.target, maxConnections: 1 } },
    })
    const texts = Array.from({ length: 20 }, (_, index) => `ECHO ${index}`)
    const responses = await Promise.all(texts.map((text, index) => instances[index % 2].rpc.call('t', text)))
    expect(responses.map(({ result, error }) => result?.text ?? error)).toEqual(texts.map((text) => `re ${text}`))
    expect(listener.most).toBe(1)
  })

  test('record a value, and both give its history', async () => {
    const oven = await startOven(300)
    const target = { ...oven.target, record: [{ command: 'status', every: '100ms' }] }
    const instances = await startTwo({ presets: { oven: ovenPreset }, targets: { oven: target } })
    const recorded = async ({ rpc }) => {
      const { result } = await rpc.request('history', { target: 'oven', command: 'status', value: 'kelvin' })
      return [...new Set(result.points.map(({ value }) => value).filter((value) => value !== null))]
    }
    await expect.poll(() => recorded(instances[0])).toEqual([300])
    oven.kelvin = 310
    for (const instance of instances) await expect.poll(() => recorded(instance)).toEqual([300, 310])
  })
})
