import { setTimeout as delay } from 'node:timers/promises'
import { expect, it, onTestFinished } from 'vitest'
import { parse } from 'yaml'
import { LATEST_SURPLUS } from '../../protocol/conversation/stray-watch.js'
import { asCommand, startSetup } from '../setup/start.js'
import { openPage } from '../support/browser.js'
import { runCommand } from '../support/command.js'
import { startDelimitedMock, startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { startPlant } from './plant.js'
import { faultsOf, isFocused, shows } from './visit.js'

function guideOn(page) {
  const card = (name) => page.getByRole('region', { name: `Command ${name}`, exact: true })
  return {
    page,
    card,
    yaml: page.getByRole('group', { name: 'YAML' }),
    button: (name, within = page) => within.getByRole('button', { name, exact: true }),
    async send(text) {
      await page.getByLabel('Command to try').fill(text)
      await page.keyboard.press('Enter')
    },
  }
}

async function visitSetup(device, options?) {
  const setup = await startSetup(device, undefined, options)
  const { page, problems } = await openPage()
  onTestFinished(() => expect(problems).toEqual([]))
  await page.goto(setup.url)
  await isFocused(page.getByLabel('A command that changes nothing'))
  return { ...setup, ...guideOn(page) }
}

describeWith(['chromium'], 'gangway setup', () => {
  it('goes from a port to a live chart and a checked file in at most twelve actions', async () => {
    let humidity = 40
    const device = await startLineMock(
      (line) =>
        ({ 'TEMP?': `T=21.5 C,H=${humidity} %`, STATUS: 'mode: auto\r\nfan: 1200 rpm\r\ndoor: shut' })[line] ?? 'ERR',
    )
    const { page, card, yaml, button, file } = await visitSetup(device, { start: asCommand })
    const [type, enter] = [(text) => () => page.keyboard.type(text), () => page.keyboard.press('Enter')]
    const actions = [
      [type('TEMP?')],
      [enter, () => isFocused(page.getByLabel('Command to try'))],
      [type('STATUS')],
      [enter, () => shows(page.getByRole('region', { name: 'Stray frame' }), 'fan: 1200 rpm')],
      [() => button('Take all its lines').click()],
      [() => button('40', card('TEMP?')).click(), () => isFocused(page.getByLabel('Name', { exact: true }))],
      [type('humidity')],
      [
        enter,
        () => shows(card('TEMP?'), /humidity 40 %[\s\S]+1 of 1 reply read/),
        () => shows(yaml, 'T={_:f} C,H={humidity:f} %'),
      ],
      [() => button('Save').click(), async () => expect(await faultsOf(page)).toEqual([])],
      [() => page.getByRole('link', { name: 'See it live' }).click()],
    ]
    for (const step of actions.flat()) await step()
    expect(actions.length).toBeLessThanOrEqual(12)
    const plotted = () => page.locator('gw-chart').evaluate((chart) => [...new Set(chart.points[1])])
    await expect.poll(plotted).toEqual([40])
    humidity = 42.5
    await expect.poll(plotted).toEqual([40, 42.5])
    expect(await runCommand(['check', file, '--live'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('humidity=42.5 %'),
    })
    await page.goBack()
    await page.reload()
    await guideOn(page).send('STATUS')
    await shows(card('STATUS'), /auto[\s\S]+1200[\s\S]+shut/)
    await shows(yaml, 'humidity')
  })

  it('describes a request with a value, a decimal comma, an error, an event and a silent command', async () => {
    const answer = (line) => (line.startsWith('PV') ? `${line} 21,5` : line.startsWith('SP') ? undefined : 'E07')
    const device = await startDelimitedMock('\r', answer)
    const { page, card, yaml, button, send, read, url } = await visitSetup(device)
    await page.keyboard.type('PV 01\n')
    await button('01', card('PV_01').getByRole('group', { name: 'Request' })).click()
    await page.keyboard.type('channel\n')
    const reply = card('PV').getByRole('group', { name: 'Reply' })
    const [from, to] = [await button('21', reply).boundingBox(), await button('5', reply).boundingBox()]
    await page.mouse.move(from.x + 1, from.y + 8)
    await page.mouse.down()
    await page.mouse.move(to.x + to.width - 1, to.y + 8, { steps: 3 })
    await page.mouse.up()
    await isFocused(page.getByLabel('Name', { exact: true }))
    await page.keyboard.type('celsius\n')
    await send('PV 02')
    await shows(card('PV'), /celsius 21.5[\s\S]+2 of 2 replies read/)
    await send('NOPE')
    await button('It is an error', card('NOPE')).click()
    await send('SP+021.5')
    await button('It never gets a reply').click()
    await send('PV 03')
    await shows(card('PV'), '3 of 3')
    // Any sooner, it would count as more of the last reply.
    await delay(LATEST_SURPLUS + 100)
    for (const socket of device.sockets) socket.write('DOOR 1\r')
    await button('Make it an event').click()
    await shows(yaml, 'DOOR')
    await button('Save').click()
    await shows(page.getByRole('status'), 'Saved, and in force')
    expect(parse(read()).targets.default).toMatchObject({
      undeclared: 'allow',
      errors: ['E{code:d}'],
      events: { door: 'DOOR {_:f}' },
      commands: {
        PV: {
          readOnly: true,
          send: 'PV {channel:02d}',
          receive: 'PV {=channel} {celsius:f}',
          values: { celsius: { decimal: ',' } },
        },
        'SP_021.5': { readOnly: false, reply: 'none' },
      },
    })
    const second = await openPage()
    await second.page.goto(url)
    await shows(second.page.getByRole('alert'), 'This address works once')
  })

  it("a report of progress that arrives after the probe's result does not replace it", async () => {
    const { page, card, send } = await visitSetup(await startLineMock())
    const held = []
    await page.route('**/api/setup', async (route) => {
      const response = await route.fetch()
      held.push(() => route.fulfill({ response }))
    })
    await page.keyboard.type('PING\n')
    await card('PING').waitFor()
    await Promise.all([page.waitForEvent('requestfinished'), held[0]()])
    await send('OTHER')
    await shows(card('OTHER'), /re\s*OTHER/)
  })

  it('says what the probe saw where it fails, and takes a preset in its place', async () => {
    const device = await startLineMock(undefined, (socket) => socket.write('Password: '))
    const { page, yaml } = await visitSetup(device)
    await page.keyboard.type('PING\n')
    await shows(page.getByRole('alert'), 'a login is needed')
    await shows(page.getByRole('group', { name: 'Evidence' }), 'Password:')
    await page.getByLabel('Or say what it speaks').selectOption('scpi')
    await shows(yaml, 'preset: scpi')
  })

  it('on an ordinary gateway, is there for an admin and ends in YAML to copy', async () => {
    const { address } = await startLineMock(() => 'P=1.5 bar')
    const { open } = await startPlant({ guarded: true, targets: { pump: { address, preset: 'line' } } })
    const { page, send, button, card, yaml } = guideOn((await open('#describe')).page)
    await page.locator('gw-describe .target', { hasText: 'pump' }).click()
    await send('P?')
    await button('1.5', card('P?')).click()
    await page.keyboard.press('Enter')
    await card('P?').getByLabel('Read-only').check()
    expect(parse(await yaml.innerText()).targets.pump).toEqual({
      undeclared: 'allow',
      caseSensitive: true,
      commands: { 'P?': { readOnly: true, send: 'P?', receive: 'P={p:f} bar', values: { p: { unit: 'bar' } } } },
    })
    expect([await button('Save').count(), await faultsOf(page)]).toEqual([0, []])
    const viewer = await open('#console', { role: 'viewer' })
    await shows(viewer.page.getByRole('navigation', { name: 'Views' }), /API$/)
  })
})
