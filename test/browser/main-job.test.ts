// The quick suite's pass through the console: the built command, a described listener and a real browser.
import { expect, it } from 'vitest'
import { ovenPreset, startOven } from '../described/plant.js'
import { openPage } from '../support/browser.js'
import { startCli, tempFile } from '../support/cli.js'
import { describeWith } from '../support/programs.js'
import { shows } from './visit.js'

describeWith(['chromium'], 'the console', () => {
  it('sends a command and shows its reply, and a tile follows the value', async () => {
    const oven = await startOven(321.5)
    const file = tempFile('gangway.json', { presets: { oven: ovenPreset }, targets: { oven: oven.target } })
    const [{ url }, { page, problems }] = await Promise.all([startCli(['--config', file, '--port', '0']), openPage()])
    await page.goto(url)
    const line = page.getByLabel('Command')
    await line.fill('status 2')
    await line.press('Enter')
    await shows(page.getByRole('region', { name: 'Details' }), /281\.5\s*K/)
    expect(oven.mock.received).toEqual(['STAT? 2'])

    await page.getByRole('link', { name: 'Dashboard' }).click()
    const tile = page.getByRole('article', { name: 'Kelvin', exact: true })
    await shows(tile, /321\.5\s+K/)
    oven.kelvin = 390
    await shows(tile, /Alarm\s+390/)
    expect(problems).toEqual([])
  })
})
