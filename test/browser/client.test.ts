import { it } from 'vitest'
import { openPage } from '../support/browser.js'
import { codeBlocks, replacing } from '../support/manual.js'
import { describeWith } from '../support/programs.js'
import { serve, startSite } from '../web/site.js'
import { shows } from './visit.js'

describeWith(['chromium'], 'the client library in a browser', () => {
  it("runs the manual's script tag on a page of another origin", async () => {
    const { address } = await serve((socket) =>
      socket.once('data', () => socket.end(`HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n${example}`)),
    )
    const { url } = await startSite({ listen: { origins: [`http://${address}`] } })
    const example = replacing(codeBlocks('client.md', 'html')[0], { 'http://127.0.0.1:8080': url })
    const { page } = await openPage()
    await page.goto(`http://${address}`)
    await shows(page.locator('body'), /, .*chrom/i)
  })
})
