// The past reads as it was, whatever becomes of the settings and of the gateway.
import { expect, it } from 'vitest'
import { count, giveAll, MINUTE, recordingOn, stopClocks } from './clocks.js'
import { describeBoth, HOUR, openStorage } from './stores.js'

describeBoth('the past', (place) => {
  async function start() {
    const settings = await place()
    return { clocks: stopClocks(), storage: openStorage(settings) }
  }

  it('gets no gaps from a shorter period, and loses none to a longer one', async () => {
    const { storage, clocks } = await start()
    giveAll(recordingOn(storage, { every: MINUTE }), clocks, MINUTE, count(0, 99))
    const fast = recordingOn(storage, { every: 1000 })
    giveAll(fast, clocks, 1000, [100, 101])
    clocks.pass(10_000)
    giveAll(fast, clocks, 1000, [102])
    const expected = [...count(0, 101), null, 102]
    expect(await fast.values()).toEqual(expected)
    expect((await fast.values({ points: 20 })).filter((value) => value === null)).toHaveLength(1)
    expect(await recordingOn(storage, { every: HOUR }).values()).toEqual(expected)
  })

  it('keeps its unit, and no point mixes two', async () => {
    const { storage, clocks } = await start()
    giveAll(recordingOn(storage, { unit: '°C' }), clocks, 5000, Array(777).fill(20))
    const today = recordingOn(storage, { unit: '°F' })
    giveAll(today, clocks, 5000, Array(200).fill(68))
    for (const points of [5000, 100, 11]) {
      const shown = (await today.points({ points })).map(({ min, max, unit }) => `${min} ${max} ${unit}`)
      expect(shown.filter((one, index) => one !== shown[index - 1])).toEqual([
        '20 20 °C',
        'null null undefined',
        '68 68 undefined',
      ])
    }
    const units = (await recordingOn(storage, { unit: '°C' }).points()).map(({ unit }) => unit)
    expect([units[0], units.at(-1)]).toEqual([undefined, '°F'])
  })

  it('keeps the unit of each sample while two instances differ', async () => {
    const { storage, clocks } = await start()
    const [former, today] = ['', '°F'].map((unit) => recordingOn(storage, { unit }))
    for (let round = 0; round < 3; round++) {
      giveAll(former, clocks, 2500, [20])
      giveAll(today, clocks, 2500, [68])
    }
    const readings = (await today.points()).flatMap(({ value, unit }) => (value === null ? [] : [[value, unit]]))
    expect(readings).toEqual(
      Array(3)
        .fill([
          [20, ''],
          [68, undefined],
        ])
        .flat(),
    )
  })

  it('of an event has a gap where nobody listened, and none where the device was quiet', async () => {
    const { storage, clocks } = await start()
    const listen = (door, time) => {
      for (let passed = 0; passed < time; passed += 10_000) {
        clocks.pass(10_000)
        storage.recorder.listening(door.recording, false)
      }
    }
    const killed = recordingOn(storage, { every: 0 })
    killed.recording.listen(true)
    killed.give(1)
    listen(killed, 2 * HOUR)
    killed.give(2)
    listen(killed, MINUTE)
    const lastSign = clocks.wall
    clocks.pass(3000)
    expect(await killed.values()).toEqual([1, 2])
    const next = recordingOn(storage, { every: 0 })
    next.recording.listen(true)
    next.give(3)
    expect(await next.points()).toMatchObject([
      { value: 1 },
      { value: 2 },
      { time: lastSign + 1, value: null },
      { value: 3 },
    ])
    giveAll(next, clocks, 1000, [4, 5])
    clocks.pass(MINUTE)
    expect(await next.values()).toEqual([1, 2, null, 3, 4, 5, null])
  })
})
