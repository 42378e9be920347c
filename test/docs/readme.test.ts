import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { FrameReader, Pipe } from '../../protocol/index.js'
import { openPage } from '../support/browser.js'
import { startCli, tempFile } from '../support/cli.js'
import { runCommand } from '../support/command.js'
import { codeBlocks, replacing } from '../support/manual.js'
import { startLineMock } from '../support/mock.js'
import { describeWith } from '../support/programs.js'
import { temporaryFolder } from '../support/servers.js'

const root = join(import.meta.dirname, '../..')

describeWith(['chromium'], "the README's browser example", () => {
  test('logs the processes of this machine', async () => {
    const { url } = await startCli(['--port', '0'])
    const { page } = await openPage()
    const logged: string[][] = []
    page.on('console', async (message) => logged.push(await message.args()[0]?.jsonValue()))
    await page.goto(url)
    await page.evaluate(replacing(codeBlocks('../README.md', 'js')[0], { '127.0.0.1:8080': new URL(url).host }))
    await expect.poll(() => logged.flat().join()).toMatch(/chrom/)
  })
})

test("the README's description gives the result that it shows", async () => {
  const oven = await startLineMock((line) => (line === 'TEMP?' ? 'T=21.5 C,H=40 %' : 'ERR 1'))
  const file = tempFile(
    'gangway.yaml',
    replacing(codeBlocks('../README.md', 'yaml')[0], { '10.0.0.5:4001': oven.address }),
  )
  expect(await runCommand(['check', file])).toMatchObject({ status: 0, stderr: '' })
  const { url } = await startCli(['--config', file, '--port', '0'])
  const request = replacing(codeBlocks('../README.md', 'sh')[0], { 'curl http://127.0.0.1:8080/': url })
  expect(await (await fetch(request.trim())).text()).toBe(codeBlocks('../README.md', 'json')[0].trim())
})

test('the README names every page, and every link between pages leads somewhere', () => {
  const pages = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'))
  const read = (path: string) => readFileSync(join(root, path), 'utf8')
  expect(pages.filter((name) => !read('README.md').includes(`(docs/${name})`))).toEqual([])
  for (const page of ['README.md', ...pages.map((name) => `docs/${name}`)]) {
    for (const [, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^#)]*)#?([^)]*)\)/g)) {
      const headings = read(file ? join(page, '..', file) : page).match(/^#+ .*/gm) ?? []
      const anchors = headings.map((text) =>
        text
          .toLowerCase()
          .replace(/^#+ |[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
      if (anchor) expect(anchors, `${page} links to ${file}`).toContain(anchor)
    }
  }
})

test("the architecture page's framing reads what it writes, a byte at a time", async () => {
  const file = join(temporaryFolder(), 'netstring.ts')
  const contract = { './framing.js': join(root, 'protocol/framing/framing.ts') }
  writeFileSync(file, replacing(codeBlocks('architecture.md', 'ts')[0], contract))
  const framing = (await import(file)).netstring()
  const { reader, writer } = new Pipe()
  const frames = new FrameReader(reader, framing, 100)
  const wire = Buffer.concat(['hello', '', '1:a,'].flatMap((text) => framing.encode(Buffer.from(text))))
  const seen: string[] = []
  for (const byte of wire) {
    writer.write(Uint8Array.of(byte))
    for (let frame = frames.read(); frame; frame = frames.read()) seen.push(`${Buffer.from(frame.payload.bytes())}`)
  }
  expect([`${wire}`, seen]).toEqual(['5:hello,0:,4:1:a,,', ['hello', '', '1:a,']])
})
