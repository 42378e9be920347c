import { expect, it, onTestFinished } from 'vitest'
import { openPage } from '../support/browser.js'
import { describeWith } from '../support/programs.js'
import { guarded, KEYS, startSite } from '../web/site.js'
import { startProvider } from './provider.js'
import { axeScript, shows, visit } from './visit.js'

const header = (page) => page.getByRole('banner')
const form = (page) => page.getByLabel('Key or token')
const stored = (page) => page.evaluate(() => JSON.stringify([{ ...localStorage }, { ...sessionStorage }]))
const signOut = (page) => page.getByRole('button', { name: 'Sign out' }).click()

async function anotherTab(page) {
  const tab = await page.context().newPage()
  await tab.goto(page.url())
  return tab
}

describeWith(['chromium'], 'a kept key', () => {
  async function keep(key) {
    const visited = await visit({ settings: guarded })
    await visited.page.getByLabel('Keep me signed in').check()
    await form(visited.page).fill(key)
    await visited.page.keyboard.press('Enter')
    return visited
  }

  it('outlives a reload, and ends in every tab at sign-out', async () => {
    const { page, requests } = await keep(KEYS.admin)
    await shows(header(page), 'ada')
    await page.reload()
    await shows(header(page), 'ada')
    await signOut(await anotherTab(page))
    await form(page).waitFor()
    expect(await stored(page)).not.toContain(KEYS.admin)
    expect(requests.filter((url) => /redirect|open-id|provider/.test(url))).toEqual([])
  })

  it('is not kept when it is wrong, and is forgotten when it is revoked', async () => {
    const { page, site } = await keep('a wrong key')
    await shows(page.getByRole('alert'), 'You are not signed in')
    expect(await stored(page)).not.toContain('wrong')
    await form(page).fill(KEYS.viewer)
    await page.keyboard.press('Enter')
    await shows(header(page), 'vic')
    await site.stop()
    await shows(page.getByRole('alert'), 'Connection lost')
    expect(await stored(page)).toContain(KEYS.viewer)
    await site.start({ ...guarded, auth: { keys: guarded.auth.keys.slice(0, 1) } })
    await shows(page.getByRole('alert'), 'You are not signed in')
    expect(await stored(page)).not.toContain(KEYS.viewer)
  })
})

describeWith(['chromium'], 'OpenID Connect', () => {
  async function arrive({ keep = false, jwt = {}, ...options } = {}) {
    const provider = await startProvider(options)
    const settings = {
      roles: guarded.roles,
      auth: { jwt: { ...provider.jwt, ...jwt } },
      listen: { basePath: '/plant' },
    }
    const site = await startSite(settings)
    provider.register(`${site.url}/`)
    const { page, problems, requests } = await openPage()
    onTestFinished(() => expect(problems).toEqual([]))
    await page.goto(`${site.url}/#dashboard`)
    if (keep) await page.getByLabel('Keep me signed in').check()
    const leave = () => page.getByRole('button', { name: 'Continue with 127.0.0.1' }).click()
    const signIn = async (name) => {
      await leave()
      await page.getByLabel('Account').fill(name)
      await page.keyboard.press('Enter')
    }
    const renewals = (count) => expect.poll(() => provider.renewals, { timeout: 40_000 }).toBeGreaterThanOrEqual(count)
    return { provider, site, page, requests, leave, signIn, renewals }
  }
  const slow = { timeout: 90_000 }

  it('signs in, returns to where it was, and renews on one socket with nothing stored', slow, async () => {
    const { page, site, signIn, requests, renewals } = await arrive({ life: 8 })
    await page.getByRole('button', { name: 'Continue' }).waitFor()
    await page.evaluate(axeScript)
    expect((await page.evaluate(() => globalThis.axe.run())).violations).toEqual([])
    await signIn('olga')
    await shows(header(page), /olga\s+admin/)
    expect(page.url()).toBe(`${site.url}/#dashboard`)
    await page.locator('gw-dashboard').waitFor()
    expect(requests.find((url) => url.includes('/auth?'))).toContain('code_challenge_method=S256')
    requests.length = 0
    await renewals(2)
    await shows(header(page), 'Connected')
    expect(requests.filter((url) => !url.endsWith('/token'))).toEqual([])
    expect(await stored(page)).not.toMatch(/sign-in|departure|eyJ/)
  })

  it('presents an access token that is meant for the gateway', slow, async () => {
    const { page, signIn } = await arrive({ forApi: true, jwt: { scope: 'plant offline_access' } })
    await signIn('olga')
    await shows(header(page), /olga\s+admin/)
  })

  it('stays signed in through reloads and in two tabs, until a sign-out that revokes it', slow, async () => {
    const { page, provider, signIn, leave, renewals } = await arrive({ keep: true })
    await signIn('olga')
    await shows(header(page), 'olga')
    const tab = await anotherTab(page)
    await shows(header(tab), 'olga')
    // Not sooner: a reload during a renewal loses the new refresh token, and the provider takes the old one for stolen.
    provider.life = 8
    await Promise.all([page.reload(), tab.reload()])
    await renewals(5)
    for (const one of [page, tab]) await shows(header(one), 'olga')
    expect(provider).toMatchObject({ logins: 1, revoked: 0 })
    await signOut(tab)
    await form(page).waitFor()
    await expect.poll(() => provider.revoked).toBe(1)
    expect(await stored(page)).not.toContain('refreshToken')
    await leave()
    await page.getByLabel('Account').waitFor()
  })

  it('waits for a provider that is away, and asks again when that ends the sign-in', slow, async () => {
    const { page, provider, signIn } = await arrive({ life: 5, keep: true })
    await signIn('olga')
    await shows(header(page), 'olga')
    provider.away = true
    await shows(page.getByRole('alert'), 'The sign-in cannot be renewed')
    provider.away = false
    await shows(header(page), 'Connected')
    provider.locked.add('olga')
    await shows(page.getByRole('alert'), 'You are not signed in. The identity provider refused')
    expect(await stored(page)).not.toContain('refreshToken')
  })

  it('recovers when the page is loaded before the provider is up', slow, async () => {
    const { page, provider, site, signIn } = await arrive({ keep: true })
    await signIn('olga')
    await shows(header(page), 'olga')
    await site.stop()
    provider.away = true
    await site.start({ roles: guarded.roles, auth: { jwt: provider.jwt } }, { basePath: '/plant' })
    await page.reload()
    await shows(page.getByRole('alert'), 'The identity provider is unavailable')
    provider.away = false
    await page.getByText('olga').waitFor({ timeout: 40_000 })
    expect(provider.logins).toBe(1)
  })

  it('says why when the provider or the gateway refuses, or the answer was not asked for', slow, async () => {
    const { page, site, signIn } = await arrive({ jwt: { audience: 'another' } })
    await signIn('')
    await page.getByText('The identity provider refused: <b>No</b>').waitFor()
    await signIn('olga')
    await page.getByText('"aud" claim is not accepted').waitFor()
    await page.goto(`${site.url}/?code=planted&state=planted`)
    await shows(page.getByRole('alert'), 'not started here')
    expect(page.url()).toBe(`${site.url}/`)
  })
})
