import { exec } from 'node:child_process'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { codeBlocks, replacing } from '../support/manual.js'

/** Runs each `$` line of a page against this gateway. It must print the lines below it. */
export async function runCommands(page: string, url: string, environment = {}) {
  const env = { ...process.env, no_proxy: '127.0.0.1', ...environment }
  for (const step of codeBlocks(page, 'console').join('').split(/^\$ /m).slice(1)) {
    const [command, ...printed] = step.trim().split('\n')
    const { stdout } = await promisify(exec)(replacing(command, { 'http://127.0.0.1:8080/': url }), { env })
    expect(stdout.trim(), command).toBe(printed.join('\n'))
  }
}
