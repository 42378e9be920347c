// History while the system clock is wrong, or is put right.
import { expect, it } from 'vitest'
import { PROBATION } from '../../server/storage/retention.js'
import { keyOf } from '../../server/storage/series.js'
import { SETTLING } from '../../server/storage/timeline.js'
import { count, DAY, giveAll, MINUTE, recordingOn, SECOND, stopClocks } from './clocks.js'
import { describeBoth, HOUR, openStorage, valuesOf } from './stores.js'

const messages = (storage) => storage.lines.map(({ message }) => message)
const readings = async (oven, query?) => (await oven.values(query)).filter((value) => value !== null)

describeBoth('the clock', (place) => {
  async function start(data = {}) {
    const settings = await place(data)
    const clocks = stopClocks()
    const open = async () => {
      const storage = openStorage(settings)
      const oven = recordingOn(storage)
      const give = async (values) => {
        giveAll(oven, clocks, 5000, values)
        await oven.points()
      }
      return { storage, oven, give }
    }
    return { clocks, open, ...(await open()) }
  }

  it.each([31 * DAY, 20 * 365 * DAY, 10 * MINUTE, -10 * MINUTE, -20 * 365 * DAY])(
    'is wrong by %i ms for a moment, and every sample has its true time',
    async (jump) => {
      const { clocks, storage, oven, give } = await start()
      const began = clocks.wall
      await give([0, 1, 2])
      clocks.jump(jump)
      await give([3, 4, 5])
      await storage.maintain()
      expect((await readings(oven)).slice(0, 3)).toEqual([0, 1, 2])
      clocks.jump(-jump)
      await give([6, 7])
      expect((await oven.points()).map(({ time, value }) => [time, value])).toEqual(
        count(0, 7).map((n) => [began + n * 5000, n]),
      )
      expect(storage.lines).toMatchObject([
        { message: 'the clock has jumped', bySeconds: jump / 1000 },
        { message: expect.stringContaining('the clock is back') },
      ])
      expect(storage.samples).toMatchObject({ stored: 8, waiting: 0 })
    },
  )

  it('is a month ahead at a restart, and nothing is deleted', async () => {
    const { clocks, storage, give, open } = await start()
    await give([0, 1, 2])
    await storage.close(5000)
    clocks.jump(31 * DAY)
    for (const value of [100, 101]) {
      const wrong = await open()
      await wrong.give([value])
      await wrong.storage.maintain()
      await wrong.storage.close(5000)
      if (value === 100) expect(messages(wrong.storage)).toEqual([expect.stringContaining('the clock has jumped')])
    }
    clocks.jump(-31 * DAY)
    const right = await open()
    await right.give([3])
    await right.storage.maintain()
    expect(await readings(right.oven)).toEqual([0, 1, 2, 3])
  })

  it('moves forward for good, as after a suspend, and the samples since then have the new time', async () => {
    const { clocks, oven, give } = await start()
    await give([0])
    clocks.jump(3 * HOUR)
    const woke = clocks.wall
    await give(count(1, SETTLING / 5000 + 1))
    const points = await oven.points()
    expect(points.slice(0, 3).map(({ value }) => value)).toEqual([0, null, 1])
    expect(points.slice(2).map(({ time }) => time)).toEqual(points.slice(2).map((_, index) => woke + index * 5000))
  })

  it.each([20 * SECOND, 10 * MINUTE, 2 * HOUR])(
    'steps back by %i ms for good, and the past stays as it was',
    async (step) => {
      const { clocks, storage, oven, give } = await start()
      await give(count(0, 1999))
      const past = await oven.points({ points: 5000 })
      clocks.jump(-step)
      await give(count(2000, 2019))
      await give(count(2020, 3999))
      const all = await oven.points({ points: 5000 })
      expect(all.slice(0, 2000)).toEqual(past)
      expect(all.map(({ value }) => value)).toEqual(count(0, 3999))
      expect(all.at(-1).time).toBe(clocks.wall - 5000)
      expect(messages(storage)).toContain('the clock has jumped')
    },
  )

  it('steps back between two runs, and the samples keep their order', async () => {
    const { clocks, storage, give, open } = await start()
    await give(count(0, 99))
    await storage.close(5000)
    clocks.jump(-5 * MINUTE)
    const next = await open()
    await next.give([100])
    await next.give(count(101, 199))
    expect(await next.oven.values()).toEqual(count(0, 199))
    expect(next.storage.lines).toMatchObject([{ message: expect.stringContaining('behind stored history') }])
  })

  it('was ahead for long enough to be believed, and real samples replace those from then', async () => {
    const { clocks, oven, give } = await start()
    await give([0])
    clocks.jump(30 * MINUTE)
    await give(Array(60).fill(-1))
    clocks.jump(-30 * MINUTE)
    const back = clocks.wall
    await give(count(1, 20))
    expect((await oven.points({ from: back }))[0]).toMatchObject({ time: back, value: 1 })
    await give(count(21, 600))
    expect(await readings(oven)).toEqual(count(0, 600))
  })

  it('was ahead at the first start, and later samples have their true times', async () => {
    const { clocks, storage, give, open } = await start()
    await give([-1])
    await storage.close(5000)
    clocks.jump(-90 * MINUTE)
    const right = await open()
    await right.give([0])
    expect(await right.oven.points()).toMatchObject([{ time: clocks.wall - 5000, value: 0 }])
  })

  it("is right, and one instance's late samples hide none of another's", async () => {
    const { clocks, storage, oven, give } = await start()
    await give([0])
    const late = clocks.wall
    clocks.pass(5000)
    await give(count(2, 29))
    const value = oven.recording.valueNamed('kelvin')
    storage.append(keyOf(value, value), late, 1)
    await give([30])
    expect(await oven.values()).toEqual(count(0, 30))
  })

  it('is trusted by retention once its jump has lasted, also over restarts', async () => {
    const { clocks, storage, open } = await start({ keep: '2h' })
    storage.append('oven', clocks.wall, 1)
    await storage.close(5000)
    clocks.jump(31 * DAY)
    const kept = []
    for (let run = 0; run < 3; run++) {
      const { storage } = await open()
      await storage.maintain()
      clocks.pass(0.4 * PROBATION)
      await storage.maintain()
      storage.keep = 100 * DAY
      kept.push(await valuesOf(storage, 'oven'))
      await storage.close(5000)
    }
    expect(kept).toEqual([[1], [1], []])
  })
})
