import { spawn } from 'node:child_process'
import { appendFileSync, cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { startOpen } from '../policy/guarded.js'
import { openPage } from '../support/browser.js'
import { deadAddress } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { openSocket } from '../support/rpc.js'
import { temporaryFolder } from '../support/servers.js'

const checkout = join(import.meta.dirname, '../..')

/** In a copy, whose sources may be edited, and which has a cache of its own. */
async function startDev(gateway) {
  const copy = temporaryFolder()
  for (const part of ['package.json', 'tsconfig.json', 'vite.config.ts', 'scripts', 'protocol', 'web']) {
    cpSync(join(checkout, part), join(copy, part), { recursive: true })
  }
  mkdirSync(join(copy, 'node_modules'))
  for (const name of readdirSync(join(checkout, 'node_modules')).filter((name) => !name.startsWith('.'))) {
    symlinkSync(join(checkout, 'node_modules', name), join(copy, 'node_modules', name))
  }
  const child = spawn(process.execPath, [join(copy, 'scripts/dev.js'), gateway, '--port', '0'])
  const run = { copy, output: '' }
  const exited = new Promise((resolve) => child.on('exit', resolve))
  onTestFinished(() => child.kill('SIGKILL') && exited)
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (run.output += text))
  await expect.poll(() => run.output).toMatch(/^http:.*\n/m)
  return Object.assign(run, { url: /^http:.*/m.exec(run.output)[0] })
}

describeWith(['chromium'], 'npm run dev', () => {
  test('serves a console that reaches the gateway, and follows an edit', { timeout: 90_000 }, async () => {
    const { url, copy } = await startDev(`${(await startOpen({ listen: { basePath: '/gangway' } })).url}/`)
    const { page, problems } = await openPage()
    await page.goto(url, { timeout: 60_000 })
    await page.getByLabel('Command', { exact: true }).fill('PING')
    await page.keyboard.press('Enter')
    await page.getByText('re PING').first().waitFor()
    appendFileSync(join(copy, 'web/console/main.ts'), "document.documentElement.dataset.edited = 'yes'\n")
    await page.locator('html[data-edited]').waitFor()
    expect(problems).toEqual([])
    await expect(openSocket(`${url}ws`, { origin: 'https://other.example' })).rejects.toThrow('403')
  })

  test('says so when no gateway runs', async () => {
    const run = await startDev(`http://${await deadAddress()}`)
    await expect.poll(() => run.output).toContain('No gateway answers')
  })
})
