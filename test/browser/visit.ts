import { readFileSync } from 'node:fs'
import { expect, onTestFinished } from 'vitest'
import { openPage } from '../support/browser.js'
import { startSite } from '../web/site.js'

/** Opens the console of a new site. Every visit checks that the page threw nothing and asked no other host for anything. */
export async function visit({ settings = {}, browser = {}, stored = {}, hash = '' } = {}) {
  const site = await startSite(settings)
  const { origin, pathname, host } = new URL(`${site.url}/`)
  const localStorage = Object.entries(stored).map(([name, value]) => ({ name: `gangway:${pathname}:${name}`, value }))
  const storageState = { cookies: [], origins: [{ origin, localStorage }] }
  const { page, problems, requests } = await openPage({ storageState, ...browser })
  onTestFinished(() => {
    expect(problems).toEqual([])
    expect(requests.filter((url) => !url.replace(/^\w+:\/\//, '').startsWith(host + pathname))).toEqual([])
  })
  await page.goto(`${site.url}/${hash}`)
  const line = page.getByLabel('Command')
  const button = (name) => page.getByRole('button', { name, exact: true })
  const pick = async (menu, item) => {
    await page.getByLabel(menu, { exact: true }).click()
    await button(item).click()
  }
  return {
    site,
    page,
    requests,
    line,
    button,
    pick,
    details: page.getByRole('region', { name: 'Details' }),
    rows: page.getByRole('listbox', { name: 'Transcript' }).getByRole('option'),
    target: (name) => page.locator('.target').filter({ has: page.getByText(name, { exact: true }) }),
    storage: () => page.evaluate(() => JSON.stringify([{ ...localStorage }, { ...sessionStorage }, document.cookie])),
    async send(text) {
      await line.fill(text)
      await line.press('Enter')
    },
    /** The text of the file that `act` downloads. */
    async downloaded(act) {
      const [download] = await Promise.all([page.waitForEvent('download'), act()])
      return Buffer.concat(await (await download.createReadStream()).toArray()).toString()
    },
  }
}

/** Each look costs the browser work, so these look less often than other tests do. */
const PACE = { interval: 60 }

/** Waits until what the locator finds holds the text. */
export const shows = (locator, text) =>
  expect.poll(async () => (await locator.allInnerTexts()).join('\n'), PACE).toMatch(text)

export const lists = (locator, texts) => expect.poll(() => locator.allTextContents(), PACE).toEqual(texts)

export const isFocused = (locator) =>
  expect.poll(() => locator.evaluate((element) => element.matches(':focus')), PACE).toBe(true)

export const axeScript = readFileSync(new URL('../../node_modules/axe-core/axe.min.js', import.meta.url), 'utf8')

/** What axe finds, and anything that is cut off at the side of the page. */
export async function faultsOf(page) {
  if (!(await page.evaluate(() => 'axe' in globalThis))) await page.evaluate(axeScript)
  const { violations } = await page.evaluate(() => globalThis.axe.run({ resultTypes: ['violations'] }))
  const faults = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 160)}`))
  const overflow = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)
  return overflow > 0 ? [...faults, `${overflow} px too wide`] : faults
}
