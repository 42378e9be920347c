import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core'
import { afterAll, onTestFinished } from 'vitest'
import { findProgram } from './programs.js'

let browser: Promise<Browser> | undefined

afterAll(async () => (await browser)?.close())

/**
 * A blank page with storage of its own, closed when the test finishes. One Chromium serves the whole test file.
 * `problems` gathers uncaught errors and breaches of the content policy; `requests` every address that was asked for.
 */
export async function openPage(options: BrowserContextOptions = {}) {
  browser ??= chromium.launch({
    executablePath: findProgram('chromium'),
    args: ['--disable-gpu', '--disable-quic'],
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
