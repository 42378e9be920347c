import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core'
import { inject, onTestFinished } from 'vitest'

let browser: Promise<Browser> | undefined

/**
 * A blank page with storage of its own, closed when the test finishes. One Chromium serves the whole run.
 * `problems` gathers uncaught errors and breaches of the content policy; `requests` every address that was asked for.
 */
export async function openPage(options: BrowserContextOptions = {}) {
  browser ??= fetch(inject('chromium')).then(async (response) => {
    if (!response.ok) throw new Error(await response.text())
    return chromium.connect(await response.text())
  })
  const context = await (await browser).newContext({ viewport: { width: 1280, height: 800 }, ...options })
  onTestFinished(() => context.close())
  context.setDefaultTimeout(15_000)
  const page = await context.newPage()
  const problems: string[] = []
  const requests: string[] = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('console', (message) => {
    if (message.text().includes('Content Security Policy')) problems.push(message.text())
  })
  page.on('request', (request) => requests.push(request.url()))
  page.on('websocket', (socket) => requests.push(socket.url()))
  return { page, problems, requests }
}
