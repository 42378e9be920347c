// The one Chromium of a run. It starts when a test first asks for its address, so a run without pages starts none.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { BrowserServer } from 'playwright-core'
import type { TestProject } from 'vitest/node'
import { findProgram } from '../../scripts/programs.js'

async function launch() {
  const { chromium } = await import('playwright-core')
  const args = ['--disable-gpu', '--disable-quic']
  return chromium.launchServer({ executablePath: findProgram('chromium'), args, host: '127.0.0.1' })
}

export default async function setup(project: TestProject) {
  let browser: Promise<BrowserServer> | undefined
  const server = createServer((_, response) => {
    browser ??= launch()
    browser.then(
      (launched) => response.end(launched.wsEndpoint()),
      (error) => response.writeHead(500).end(error.message),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  project.provide('chromium', `http://127.0.0.1:${(server.address() as AddressInfo).port}/`)
  return async () => {
    server.close()
    await (await browser?.catch(() => undefined))?.close()
  }
}
