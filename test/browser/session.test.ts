import { once } from 'node:events'
import { expect, it } from 'vitest'
import { describeWith } from '../support/programs.js'
import { guarded, KEYS, serve } from '../web/site.js'
import { isFocused, lists, shows, visit } from './visit.js'

async function signIn(page, token) {
  await page.getByLabel('Key or token').fill(token)
  await page.keyboard.press('Enter')
}

describeWith(['chromium'], 'a session', () => {
  it('refuses a wrong key, takes a right one, and keeps it out of addresses and storage', async () => {
    const { page, line, send, details, button, requests, storage } = await visit({ settings: guarded })
    await isFocused(page.getByLabel('Key or token'))
    await signIn(page, 'wrong')
    await shows(page.getByRole('alert'), 'You are not signed in')
    await signIn(page, ` ${KEYS.viewer} `)
    await isFocused(line)
    await lists(page.locator('.target b'), ['local'])
    expect(await button('Pause').count()).toBe(0)
    await send('GETPROCESSLIST')
    await shows(details, 'Your role does not allow this')
    expect([await storage(), page.url(), await page.content(), ...requests].join()).not.toContain(KEYS.viewer)
  })

  it('forgets the transcript at sign-out, so that the next person cannot read it', async () => {
    const { page, send, details, rows, button, line } = await visit({ settings: guarded })
    await signIn(page, KEYS.admin)
    await send('GETPROCESSLIST')
    await shows(details, 'items')
    await button('Sign out').click()
    await signIn(page, KEYS.viewer)
    await isFocused(line)
    expect(await rows.count()).toBe(0)
    expect(await page.content()).not.toContain('GETPROCESSLIST')
  })

  it('lets an admin pause and resume a target, under a base path', async () => {
    const { page, send, details, target, button } = await visit({
      settings: { ...guarded, listen: { basePath: '/a/b' } },
    })
    await signIn(page, KEYS.admin)
    await button('Pause').click()
    await shows(target('local'), 'paused')
    await send('GETDATETIME')
    await shows(details, 'The target is paused')
    await button('Resume').click()
    await button('Pause').waitFor()
    await send('GETDATETIME')
    await shows(details, /\d{4}-\d\d-\d\dT/)
  })

  it('shows a lost connection, and heals after a restart with its feed and its transcript', async () => {
    const { site, page, send, details, rows, target } = await visit({ settings: guarded })
    await signIn(page, KEYS.admin)
    await target('ticker').click()
    await site.tick('before')
    await shows(rows, /event\s+before/)
    await site.stop()
    await shows(page.getByRole('alert'), 'Connection lost')
    await target('plant').click()
    await send('READ')
    await shows(details, /connection to the gateway was lost[\s\S]+Nothing reached the listener/)
    await site.start()
    await page.getByRole('alert').waitFor({ state: 'detached' })
    await site.tick('after')
    await target('ticker').click()
    await shows(rows, /before[\s\S]+may have been missed[\s\S]+after/)
    expect(site.plant.asked).toEqual([])
  })

  it('asks for a key when the gateway comes back wanting one', async () => {
    const { site, page, line } = await visit()
    await isFocused(line)
    await site.stop()
    await site.start(guarded)
    await signIn(page, KEYS.admin)
    await shows(page.getByRole('banner'), 'ada')
  })

  it('sends to a feed without waiting for a reply', async () => {
    const { site, send, rows, target } = await visit()
    await target('ticker').click()
    await site.tick('ready')
    const heard = once([...site.ticker.sockets][0], 'data')
    await send('START')
    await shows(rows, 'no reply is expected')
    expect(String(await heard)).toBe('START\r\n')
  })

  it('finds one among 500 targets', async () => {
    const { address } = await serve()
    const targets = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`press-${index}`, { address }]))
    const { page } = await visit({ settings: { targets } })
    await page.getByLabel('Find a target').fill('S-499')
    await lists(page.locator('.target b'), ['press-499'])
  })

  it('says so when a role allows no target', async () => {
    const { page } = await visit({ settings: { ...guarded, roles: { ...guarded.roles, viewer: { allow: {} } } } })
    await signIn(page, KEYS.viewer)
    await shows(page.getByRole('main'), 'No targets')
  })

  it('shows the clock on one click', async () => {
    const { rows, target } = await visit()
    await target('clock').click()
    await shows(rows, /event\s+.*\d\d:\d\d:\d\d/)
  })
})
