import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'
import { describeWith } from '../support/programs.js'
import { lists, shows, visit } from './visit.js'

const numbered = (from, count) => Array.from({ length: count }, (_, index) => `frame ${from + index}`)
const elements = (page) => page.evaluate(() => document.querySelectorAll('*').length)
const clipboard = { permissions: ['clipboard-read', 'clipboard-write'] }

describeWith(['chromium'], 'the transcript', () => {
  it('filters and sorts a list', async () => {
    const { page, send, details, target, button } = await visit()
    const values = details.locator('td:last-child')
    await target('plant').click()
    await send('ECHO##pump10##Valve##pump2')
    await lists(values, ['pump10', 'Valve', 'pump2'])
    await button('Value').click()
    await lists(values, ['pump2', 'pump10', 'Valve'])
    await button('Value').click()
    await page.getByLabel('Filter the items').fill('PUMP')
    await lists(values, ['pump10', 'pump2'])
  })

  it('shows the wire with its times, terminator and control bytes', async () => {
    const { site, page, send, details, target } = await visit()
    site.plant.reading = 'a\x07b'
    await target('plant').click()
    await send('READ')
    await page.getByRole('tab', { name: 'Wire' }).click()
    await shows(details, /Queue\s+[\d.]+ m?s\s+Connect\s+[\d.]+ m?s\s+Reply\s+[\d.]+ m?s/)
    await lists(details.locator('.signs .framing'), [...'<EOF>'])
    await lists(details.locator('.dump .control'), ['07 ', 'BEL'])
  })

  it('says what failed, whether it ran and what to try', async () => {
    const { send, details, target } = await visit()
    await target('gone').click()
    await send('PING')
    await shows(
      details,
      /gone[\s\S]+Nothing reached the listener[\s\S]+Check that the listener is running[\s\S]+4502 unreachable/,
    )
    await shows(target('gone'), 'down')
  })

  it('shows markup as text everywhere', async () => {
    const markup = '<img src=x onerror=alert(1)><script>alert(2)</script><b id=planted>'
    const { site, page, send, details, rows, target, button } = await visit()
    await target('ticker').click()
    await site.tick(markup)
    await shows(rows, markup)
    await target('plant').click()
    await send(`ECHO##${markup}##${markup}`)
    await lists(details.locator('td:last-child'), [markup, markup])
    await page.getByRole('tab', { name: 'Text' }).click()
    await shows(details.getByRole('tabpanel'), markup)
    await button('Pin').click()
    await button('Add to dashboard').click()
    await page.getByRole('link', { name: 'Dashboard' }).click()
    await lists(page.locator('.tile li'), [markup, markup])
    expect(await page.locator('body img, body script, #planted').count()).toBe(0)
  })

  it('searches, and exports what is shown', async () => {
    const { page, send, rows, target, pick, downloaded } = await visit()
    await target('plant').click()
    for (const text of ['ECHO##=SUM(A1)', 'READ', 'NONSENSE']) await send(text)
    await lists(rows.locator('.outcome'), ['=SUM(A1)', '21.5 C', 'The command was refused'])
    const lines = (await downloaded(() => pick('Transcript actions', 'Export as JSON Lines'))).trim().split('\n')
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { format: 1, target: 'plant', kind: 'call', text: '=SUM(A1)' },
      { request: 'READ', text: '21.5 C' },
      { error: { code: 4400, data: { sent: false } } },
    ])
    await page.getByLabel('Show', { exact: true }).selectOption('Errors')
    await lists(rows.locator('.request'), ['NONSENSE'])
    await page.getByLabel('Show', { exact: true }).selectOption('All')
    await page.getByLabel('Search the transcript').fill('sum(')
    await lists(rows.locator('.request'), ['ECHO##=SUM(A1)'])
    const table = await downloaded(() => pick('Transcript actions', 'Export as CSV'))
    expect(table.split('\r\n').slice(1)).toEqual([expect.stringContaining(`,"'=SUM(A1)",`), ''])
  })

  it('copies a call as JavaScript that runs', async () => {
    const { site, page, send, target, pick } = await visit({ browser: clipboard })
    await target('plant').click()
    await send('ECHO##"`$x`\\')
    await pick('Call actions', 'Copy as JavaScript')
    await shows(page.getByRole('status'), 'Copied')
    await page.evaluate(`(async () => { ${await page.evaluate(() => navigator.clipboard.readText())} })()`)
    expect(site.plant.asked).toEqual(Array(2).fill('ECHO "`$x`\\'))
  })

  it('holds 50,000 entries with only those in sight on the page, and drops the oldest', {
    timeout: 180_000,
  }, async () => {
    const { site, page, rows, target, button } = await visit()
    await target('ticker').click()
    for (let sent = 0; sent < 50_000; sent += 5000) {
      await site.tick(...numbered(sent, 5000))
      await shows(rows.last(), `frame ${sent + 4999}`)
    }
    await shows(page.locator('.tally'), '50,000 entries')
    expect(await elements(page)).toBeLessThan(1000)
    await page.getByRole('listbox', { name: 'Transcript' }).press('Home')
    await shows(rows.first(), /frame 0$/)
    await page.getByLabel('Search the transcript').fill('frame 31415')
    await lists(rows.locator('.outcome'), ['frame 31415'])
    await page.getByLabel('Search the transcript').fill('')
    await page.locator('.rows').evaluate((list) => list.scrollTo(0, 32 * 20_000))
    await shows(rows.nth(6), 'frame 20000')
    await site.tick(...numbered(50_000, 5000))
    await shows(page.locator('.tally'), '50,996 entries, 4,004 older dropped')
    await shows(rows.nth(6), 'frame 20000')
    await button('Newest').click()
    await shows(rows.last(), 'frame 54999')
  })

  it('takes a command during a feed of 1,000 frames a second, and misses none', async () => {
    const { site, page, send, details, target, pick } = await visit()
    await target('ticker').click()
    await site.tick('first')
    let sent = 0
    const feed = setInterval(() => site.tick(...numbered(20 * sent++, 20)), 20)
    try {
      await target('plant').click()
      await pick('Transcript actions', 'Show every target')
      await expect.poll(() => sent).toBeGreaterThan(100)
      await send('READ')
      await shows(details, '21.5 C')
    } finally {
      clearInterval(feed)
    }
    await shows(page.locator('.tally'), `${(20 * sent + 2).toLocaleString('en')} entries`)
  })

  it('pages through an 8 MiB reply', { timeout: 90_000 }, async () => {
    const { site, page, send, details, target, button } = await visit()
    site.plant.reading = Array.from({ length: 1 << 19 }, (_, index) => `item-${String(index).padStart(9, '0')}`)
    await target('plant').click()
    await send('READ')
    await shows(details, /8\.0 MiB[\s\S]+524,288 items/)
    await button('Value').click()
    await page.getByLabel('Filter the items').fill('524287')
    await lists(details.locator('td:last-child'), ['item-000524287'])
    await page.getByRole('tab', { name: 'Text' }).click()
    await button('Last').click()
    await shows(details.locator('pre'), /item-000524287$/)
    await page.getByRole('tab', { name: 'Wire' }).click()
    await button('Last').click()
    await shows(details.locator('.offset').last(), /^7ffff[08]$/)
    expect(await elements(page)).toBeLessThan(5000)
  })
})

describeWith(['chromium', 'curl'], 'copy as curl', () => {
  it("gives a command that a shell runs with the user's text intact", async () => {
    const { page, send, target, pick } = await visit({ browser: clipboard })
    const text = `it's "$HOME" \`echo x\` \\ é`
    await target('plant').click()
    await send(`ECHO##${text}`)
    await pick('Call actions', 'Copy as curl')
    await shows(page.getByRole('status'), 'Copied')
    const command = await page.evaluate(() => navigator.clipboard.readText())
    const { stdout } = await promisify(execFile)('sh', ['-c', command], { env: { PATH: process.env.PATH } })
    expect(JSON.parse(stdout).text).toBe(text)
  })
})
