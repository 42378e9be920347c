import { readdirSync, readFileSync } from 'node:fs'
import { join, relative, resolve, sep } from 'node:path'
import { expect, test } from 'vitest'

const root = resolve(import.meta.dirname, '../..')

/** Every import under a folder, as its file and what it reaches: a path from the root, or the name of a package. */
function importsOf(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((file) => /\.[jt]s$/.test(file))
  return files.flatMap((file) => {
    const path = join(root, folder, file)
    const pattern = /^(?:(?:import|export)\b[^'"`;()=]*\bfrom |import )'([^']+)'$|\b(?:import|require)\('([^']+)'\)/gm
    return [...readFileSync(path, 'utf8').matchAll(pattern)].map(([, plain, dynamic]) => {
      const name = plain ?? dynamic
      return {
        file,
        reaches: name.startsWith('.') ? relative(root, join(path, '..', name)).replaceAll(sep, '/') : name,
      }
    })
  })
}

test.each([
  [
    'protocol',
    'itself, its pattern engine, its digests and its CRCs',
    /^(?!protocol\/|@noble\/hashes\/|re2js$|js-crc\/models$)/,
  ],
  ['server', 'nothing of web or the tests', /^(web|test)\//],
  ['web', 'nothing of server or the tests', /^(server|test)\//],
  ['web/client', 'no package but ws, and nothing of the console', /^(?!web\/client\/|protocol\/|ws$)/],
])('%s imports %s', (folder, _, forbidden) => {
  const imports = importsOf(folder)
  expect(imports.some(({ reaches }) => reaches.startsWith('protocol/'))).toBe(true)
  expect(imports.filter(({ reaches }) => forbidden.test(reaches))).toEqual([])
})

/** From the bottom up. A name is a folder or a file; those in one list stand side by side, and may use each other. */
const order = {
  protocol: [
    ['errors', 'messages', 'command', 'probe', 'settings-text'],
    ['setup'],
    ['api'],
    ['pipe'],
    ['charset'],
    ['pattern'],
    ['template'],
    ['framing', 'telnet', 'terminal'],
    ['dialect'],
    ['masking'],
    ['conversation', 'simulator'],
    ['index'],
  ],
  server: [
    ['buffer', 'slices', 'bind-fault', 'log-limit', 'log-sink', 'version'],
    ['log', 'encoding'],
    ['memory-account'],
    ['config'],
    ['embedding'],
    ['transport'],
    ['cluster'],
    ['storage'],
    ['connections'],
    ['topics'],
    ['targets'],
    ['policy'],
    ['runtime'],
    ['routes'],
    ['gateway', 'plugin'],
    ['listener'],
    ['simulator'],
    ['probe'],
    ['setup'],
    ['index'],
    ['cli'],
  ],
}

test.each(Object.keys(order))('the parts of %s import downward only', (top) => {
  const partOf = (path) => path.split(/[/\\.]/)[0]
  const heightOf = (path) => order[top].findIndex((parts) => parts.includes(partOf(path)))
  const imports = importsOf(top)
  expect([...new Set(imports.filter(({ file }) => heightOf(file) < 0).map(({ file }) => partOf(file)))]).toEqual([])
  const inside = imports.filter(({ reaches }) => reaches.startsWith(`${top}/`))
  expect(inside.filter(({ file, reaches }) => heightOf(reaches.slice(top.length + 1)) > heightOf(file))).toEqual([])
})

test('no two files of the call path import each other', () => {
  const imports = ['connections', 'topics', 'targets', 'policy'].flatMap((folder) =>
    importsOf(`server/${folder}`).map(({ file, reaches }) => [
      `server/${folder}/${file}`,
      reaches.replace(/js$/, 'ts'),
    ]),
  )
  expect(imports.filter(([from, to]) => imports.some(([other, back]) => other === to && back === from))).toEqual([])
})
