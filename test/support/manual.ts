// Runs the manual's own text, so that it cannot drift from the product.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { format } from 'node:util'
import { expect } from 'vitest'
import { loadSettings } from '../../server/config/load.js'
import { temporaryFolder } from './servers.js'

const packageExports = {
  'tcp-gangway': '../../server/index.ts',
  'tcp-gangway/protocol': '../../protocol/index.ts',
  'tcp-gangway/client': '../../web/client/index.ts',
}

export const readPage = (page: string) => readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8')

/** The code blocks of one language on a page of docs/, or under one `##` heading of it. */
export function codeBlocks(page: string, language: string, heading?: string): string[] {
  const text = readPage(page)
  const section = heading ? text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`)) : text
  const blocks = [...(section ?? '').matchAll(/^```(\w+)\n(.*?)^```$/gms)].filter(([, found]) => found === language)
  if (blocks.length === 0) throw new Error(`${page} has no ${language} under ${heading ?? 'any heading'}`)
  return blocks.map(([, , code]) => code)
}

/** Puts a test's own addresses and paths in place of the manual's. Each must be there, or the test would use the real one. */
export function replacing(text: string, replacements: Record<string, string | number>) {
  return Object.entries(replacements).reduce((result, [from, to]) => {
    if (!result.includes(from)) throw new Error(`There is no ${from} in:\n${text}`)
    return result.replaceAll(from, () => String(to))
  }, text)
}

/** Settings as `--config` would read them from this text, on a free port and without a log. */
export function settingsOf(yaml: string, { folder = temporaryFolder(), environment = {} } = {}) {
  writeFileSync(join(folder, 'gangway.yaml'), yaml)
  const { settings } = loadSettings(join(folder, 'gangway.yaml'), { port: 0 }, environment)
  return { ...settings, logLevel: 'silent' as const }
}

/** Runs a module's text. What its `console.log` calls print must be what the comments behind them say. */
export async function runExample(code: string) {
  const promised = [...code.matchAll(/console\.log\(.* \/\/ (.*)$/gm)].flatMap(([, text]) => text.split(', then '))
  const body = code.replace(/^import (.+) from ('.+')$/gm, (_, names, source) => {
    return `const ${names.startsWith('{') ? names : `{ default: ${names} }`} = await load(${source})`
  })
  const printed: string[] = []
  const AsyncFunction = (async () => {}).constructor as FunctionConstructor
  const load = (name: string) => import(packageExports[name] ?? name)
  await new AsyncFunction('load', 'console', body)(load, { log: (...values) => printed.push(format(...values)) })
  expect(promised).not.toEqual([])
  expect(printed).toEqual(promised)
}
