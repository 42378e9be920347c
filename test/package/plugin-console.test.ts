import fastify from 'fastify'
import { expect, onTestFinished, test } from 'vitest'
import { gangway } from '../../server/index.js'
import { openPage } from '../support/browser.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'

describeWith(['chromium'], "the console in someone's own app", () => {
  test("works on the app's cookie, and asks for no token", async () => {
    const app = fastify()
    onTestFinished(() => app.close())
    app.get('/sign-in', (_request, reply) => reply.header('set-cookie', 'user=ada').redirect('/plant'))
    await app.register(gangway, {
      prefix: '/plant',
      logLevel: 'silent',
      targets: { t: { address: (await startLineMock(() => 'all-is-well')).address, preset: 'line' } },
      roles: { staff: { allow: { t: ['status'] } } },
      identify: ({ headers }) => (headers.cookie === 'user=ada' ? { name: 'ada', role: 'staff' } : undefined),
    })
    const { page, problems } = await openPage()
    await page.goto(`${await app.listen({ host: '127.0.0.1', port: 0 })}/sign-in`)
    const command = page.getByLabel('Command', { exact: true })
    await command.fill('status')
    await command.press('Enter')
    await expect.poll(() => page.getByText('all-is-well').count()).toBeGreaterThan(0)
    expect(problems).toEqual([])
  })
})
