// biome-ignore-all lint/suspicious/noTemplateCurlyInString: settings name variables this way
import { writeFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Document, stringify } from 'yaml'
import { loadSettings } from '../../server/config/load.js'
import { Memo } from '../../server/config/memo.js'
import { Source } from '../../server/config/source.js'
import { settingsPlace } from '../../server/config/wire-texts.js'
import { readYaml } from '../../server/config/yaml.js'
import { YamlSections } from '../../server/config/yaml-sections.js'
import { tempFile } from '../support/cli.js'
import { likeTargets, unlikeTargets } from '../support/fleet.js'

const sourceOf = (text) => new Source('a.yaml', { PIN: 'pin-{1234}' }, undefined, Buffer.from(text))

function countParses() {
  const parses = vi.spyOn(Document.prototype, 'toJS')
  onTestFinished(() => parses.mockRestore())
  return parses
}

const LINES = `---
targets:
  a:
    address: 127.0.0.1:1
    commands: # The listener's own

      one: { send: 'ONE \${PIN}', receive: "\\xff" }
# A comment
      two:
        description: |+
          # No comment

        receive:
        - first
        - second
      007:
    timeout: 007
  'b':
    address:
      - \${PIN}
limits: { maxClients: 5 }
audit: >
  true
`.split('\n')

function* pathsIn(value, path = []) {
  yield path
  if (typeof value !== 'object' || value === null) return yield [...path, 'missing']
  for (const [key, inner] of Object.entries(value)) yield* pathsIn(inner, [...path, key])
}

/** All that a reading says, or its fault. */
function outcomeOf(read, text) {
  try {
    const source = sourceOf(text)
    const { input, positionOf, variablesAt, namesByte } = read(source)
    const places = [...pathsIn(input)].map((path) => [
      positionOf({ path }),
      positionOf({ path, offset: 2 }),
      variablesAt(path),
      namesByte(path),
    ])
    return [JSON.stringify(input), places, source.masks, source.variables, source.quotable('pin-{1234}')]
  } catch (error) {
    return error.message
  }
}

test('a file reads in sections as it reads whole, whichever line is dropped, doubled, shifted or added', () => {
  const sections = new YamlSections(settingsPlace, 4)
  const parses = countParses()
  sections.read(sourceOf(LINES.join('\n')))
  expect(parses.mock.calls.length).toBeGreaterThan(10)
  const added = [
    'x: &x { y: 1 }',
    'z: *x',
    '<<: { y: 1 }',
    '- item',
    'open: "quote',
    'open: [',
    '---',
    'word',
    '__proto__: 1',
  ]
  for (const [index, line] of LINES.slice(0, -1).entries()) {
    const indent = /^ */.exec(line)[0]
    const extra = [0, 3, 6].map((step) => [indent + added[(index + step) % added.length], line])
    for (const lines of [[], [line, line], [` ${line}`], [line.slice(2)], ...extra]) {
      const text = LINES.toSpliced(index, 1, ...lines).join('\n')
      const whole = outcomeOf((source) => readYaml(source, settingsPlace), text)
      expect(
        outcomeOf((source) => sections.read(source), text),
        `line ${index + 1}: ${lines}`,
      ).toEqual(whole)
    }
  }
})

test('an alias reaches an anchor in another section', () => {
  const text = 'targets:\n  a: &a { address: 1 }\n  b: *a\n'
  const { input } = new YamlSections(settingsPlace, 2).read(sourceOf(text))
  expect(input).toEqual({ targets: { a: { address: 1 }, b: { address: 1 } } })
})

test.each([
  ['target', () => likeTargets(100, 2), ({ t7 }) => Object.assign(t7, { timeout: '7s' })],
  ['command', () => unlikeTargets(1, 20), ({ t0 }) => Object.assign(t0.commands.c7, { confirm: true })],
])('a reload parses the one %s whose text has changed, and moves the warnings behind it', (_, make, change) => {
  const [input, memo] = [make(), new Memo()]
  input.targets.twin = { address: input.targets.t0.address }
  const file = tempFile('a.yaml', stringify(input))
  const load = (given) => loadSettings(file, {}, {}, new Set(), given)
  const [first] = [load(memo), load(memo)]
  change(input.targets)
  writeFileSync(file, stringify(input))
  const parses = countParses()
  const second = load(memo)
  expect(parses).toHaveBeenCalledTimes(1)
  expect(second).toEqual(load(new Memo()))
  expect(second.warnings).not.toEqual(first.warnings)
})
