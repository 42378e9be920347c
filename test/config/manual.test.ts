import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { jsonSchema } from '../../server/config/schema.js'
import { load } from './samples.js'

const page = readFileSync(new URL('../../docs/settings.md', import.meta.url), 'utf8')

test('every example in the manual loads without a warning', () => {
  const examples = [...page.matchAll(/^```(yaml|xml)\n(.*?)^```/gms)]
  const warnings = examples.map(([, format, text]) => load(`a.${format}`, text, { OPS_KEY: 'a-key' }).warnings)
  expect(warnings).toEqual([[], [], [], []])
})

test('the manual names every key', () => {
  const keys = new Set()
  JSON.stringify(jsonSchema(), (name, value) => {
    if (name === 'properties') for (const key of Object.keys(value)) keys.add(key)
    return value
  })
  const limits = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8')
  const named = (page + limits).match(/`[^`\n]+`/g).flatMap((code) => code.split(/[^\w$]+/))
  expect(keys).toContain('maxConnections')
  expect(named).toEqual(expect.arrayContaining([...keys]))
})
