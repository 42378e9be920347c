import { expect, it } from 'vitest'
import { describeWith } from '../support/programs.js'
import { layout, source, startPlant, tile } from './plant.js'
import { faultsOf, lists, shows } from './visit.js'

const plotted = (page, series = 1) =>
  page
    .locator('gw-chart')
    .first()
    .evaluate((chart, at) => chart.points[at], series)

describeWith(['chromium'], 'tiles', () => {
  it('a described target has a dashboard with no editing, which marks levels by word and sign', async () => {
    const { oven, open } = await startPlant({ keys: { record: [{ command: 'status', every: 100 }] } })
    const { page, tile, strip } = await open('#dashboard')
    await shows(tile('Kelvin'), /300\s+K/)
    await lists(tile('Kelvin').locator('.gauge title'), ['warning above 350, alarm above 380'])
    await shows(tile('Sensors'), /door\s+24.5\s+flue\s+Alarm\s+95/)
    oven.kelvin = 390
    await shows(tile('Kelvin'), /Alarm\s+390/)
    await shows(strip, /Alarm\s+oven Kelvin 390 K since \d\d:\d\d:\d\d/)
    oven.push('ALM 2 <b>hot</b>')
    await shows(tile('Alarm events'), /2\s+<b>hot<\/b>/)
    expect(await faultsOf(page)).toEqual([])
    expect(oven.writes()).toEqual([])
  })

  it('an error, a misfit and a dead device are plainly failed, and leave a gap', async () => {
    const { oven, show } = await startPlant({
      targets: { dead: { address: 'unix:/nonexistent/socket', preset: 'oven' } },
    })
    const {
      page,
      tile: named,
      strip,
    } = await show(layout(tile('Heat', 'chart'), tile('Dead', 'value', [source({ target: 'dead' })])))
    await shows(named('Dead'), /Failed[\s\S]+No connection/)
    await shows(named('Heat'), '300')
    for (const [answer, cause] of [
      ['ERR 42', 'refused'],
      ['42', 'not as described'],
    ]) {
      oven.answers['STAT?'] = answer
      await shows(named('Heat'), RegExp(`Failed[\\s\\S]+${cause}`))
    }
    await shows(strip, 'Values missing or stale: oven, dead')
    expect(await faultsOf(page)).toEqual([])
    oven.answers = {}
    oven.kelvin = 310
    await expect
      .poll(async () => (await plotted(page)).filter((one, at, all) => one !== all[at - 1]))
      .toEqual([300, null, 310])
  })

  it('a value that another screen has polled shows its true age', async () => {
    const { show, open } = await startPlant()
    const first = await show(layout(tile('Slow', 'value', [source()], { every: 60_000 })))
    await shows(first.tile('Slow'), /[3-9] s ago/)
    const second = await open('#dashboard/hall')
    await shows(second.tile('Slow'), '300')
    expect(await second.tile('Slow').innerText()).toMatch(/\d+ s ago/)
  })

  it('a chart has history after a reload, zooms, and exports its samples', async () => {
    const { oven, show } = await startPlant({ keys: { record: [{ command: 'status', every: 100 }] } })
    const both = [source({ label: '=cmd' }), source({ values: { loop: 2 } })]
    const { page, pick, button, tile: named, strip } = await show(layout(tile('Heat', 'chart', both, { size: 'full' })))
    await shows(named('Heat'), /300[\s\S]+260/)
    oven.kelvin = 360
    await shows(strip, /360 K since \d/)
    const since = /since \S+/.exec(await strip.innerText())[0]
    await expect.poll(async () => (await plotted(page)).filter((value) => value === 360).length).toBeGreaterThan(25)
    await page.reload()
    await expect.poll(() => plotted(page)).toContain(300)
    await shows(strip, since.slice(0, -1))
    await page.getByLabel('Time range').selectOption('Last hour')
    expect(page.url()).toContain('range=1h')
    const [download] = await Promise.all([page.waitForEvent('download'), pick('Actions for Heat', 'Export as CSV')])
    const csv = Buffer.concat(await (await download.createReadStream()).toArray()).toString()
    expect(csv).toMatch(
      /^\ufefftime,target,series,value,min,max,unit,simulated\r\n"\d{4}-.*Z","oven","'=cmd",300,300,300,"K",false\r\n/,
    )
    const { x, y, width } = await page.locator('.u-over').boundingBox()
    await page.mouse.move(x + width / 2, y + 40)
    await page.mouse.down()
    await page.mouse.move(x + width - 2, y + 40, { steps: 4 })
    await page.mouse.up()
    await expect.poll(() => page.url()).toMatch(/from=\d+&to=\d+/)
    await button('Back to now').click()
    await expect.poll(() => page.url()).not.toContain('from=')
  })

  it('a chart and its export keep earlier samples in the unit that they had', async () => {
    const { oven, show, reload, settings } = await startPlant({ keys: { record: [{ command: 'status', every: 100 }] } })
    const { page, pick } = await show(layout(tile('Heat', 'chart', [source()], { size: 'full' })))
    await expect.poll(async () => (await plotted(page)).filter((value) => value === 300).length).toBeGreaterThan(10)
    const converted = { ...settings.targets.oven, values: { kelvin: { unit: '°C', offset: -273, min: -273 } } }
    await reload({ ...settings, targets: { oven: converted } })
    await page.reload()
    await shows(page.locator('gw-chart'), 'The unit has changed: the grey line is in K')
    await expect.poll(() => plotted(page)).toContain(oven.kelvin - 273)
    const readings = async (series) => [...new Set(await plotted(page, series))].filter(Boolean)
    expect([await readings(1), await readings(2)]).toEqual([[27], [300]])
    const [download] = await Promise.all([page.waitForEvent('download'), pick('Actions for Heat', 'Export as CSV')])
    const csv = Buffer.concat(await (await download.createReadStream()).toArray()).toString()
    expect(new Set(csv.match(/,\d+,"[^"]*",false/g))).toEqual(new Set([',300,"K",false', ',27,"°C",false']))
  })

  it('the editor previews a tile and its own rule', async () => {
    const { show } = await startPlant()
    const { page, button, tile: named } = await show(layout())
    await button('Add a tile').click()
    const preview = page.getByRole('region', { name: 'Preview' })
    await shows(preview, /300\s+K/)
    await page.getByLabel('Show as').selectOption('Status')
    await page.getByRole('combobox', { name: 'Value' }).selectOption('mode')
    await page.getByText('Label and rules of its own').click()
    await page.getByLabel('Warning at').fill('heat')
    await shows(preview, /Warning\s+heat/)
    expect(await faultsOf(page)).toEqual([])
    await button('Add to dashboard').click()
    await expect.poll(() => preview.count()).toBe(0)
    await shows(named('Mode'), /Warning\s+heat/)
  })
})

const controls = layout(
  tile('Purge', 'button', [source({ command: 'purge', value: undefined })]),
  tile('Mode', 'choice', [source({ command: 'mode', value: 'mode' })]),
  tile('Setpoint', 'number', [source({ command: 'setpoint' }), source()]),
  tile('Flue', 'table', [source({ command: 'sensors', value: undefined })]),
)

describeWith(['chromium'], 'controls', () => {
  it('send once, ask first under confirm, and say what came of it', async () => {
    const { oven, show } = await startPlant()
    const { page, button, tile: named } = await show(controls)
    await button('Purge').dblclick()
    await shows(named('Purge'), 'Done.')
    await named('Mode').getByRole('combobox').selectOption('idle')
    oven.answers.MODE = 'ERR busy'
    await button('Set', named('Mode')).click()
    await shows(named('Mode'), 'Refused by the listener: ERR busy')
    const field = named('Setpoint').getByRole('textbox')
    await field.fill('900')
    await field.press('Enter')
    await shows(named('Setpoint'), 'Not sent. kelvin must be 0 to 400 K')
    await field.fill('320')
    await field.press('Enter')
    await button('Cancel').click()
    oven.answers.SETP = null
    await field.press('Enter')
    await shows(page.getByRole('alertdialog'), /kelvin\s+320 K/)
    await button('Send setpoint').click()
    await shows(named('Setpoint'), 'It may have run.')
    expect(oven.writes()).toEqual(['PURGE', 'MODE 0', 'SETP 1,320.00'])
    expect(await faultsOf(page)).toEqual([])
  })

  it('are disabled for a role that lacks the command, which sees no value of another either', async () => {
    const { oven, show } = await startPlant({ guarded: true })
    const { page, button, tile: named } = await show(controls, { role: 'viewer' })
    await shows(named('Setpoint'), /300[\s\S]+Your role does not allow setpoint/)
    await shows(named('Flue'), 'Unavailable')
    expect([await button('Purge').isDisabled(), await button('Add a tile').count()]).toEqual([true, 0])
    expect(new Set(oven.mock.received)).toEqual(new Set(['STAT? 1']))
    expect(await faultsOf(page)).toEqual([])
  })
})
