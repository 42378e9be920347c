import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { readDashboard, writeDashboard } from '../../web/console/state/tile.js'

const stored = readFileSync(new URL('fixtures/dashboard-1.json', import.meta.url), 'utf8')
const { tiles } = JSON.parse(stored)
const withTile = (change) => JSON.stringify({ format: 1, tiles: [tiles[0], { ...tiles[1], ...change }] })

it('reads format 1, and what it writes', () => {
  expect(readDashboard(stored)).toEqual(tiles)
  expect(readDashboard(writeDashboard(tiles))).toEqual(tiles)
})

it.each([
  [stored.slice(0, 90), 'not valid JSON'],
  ['', 'not valid JSON'],
  ['null', 'not a Gangway dashboard'],
  ['{"tiles":[]}', 'not a Gangway dashboard'],
  ['{"format":2,"pages":[]}', 'a newer Gangway saved it, in format 2'],
  ['{"format":1,"tiles":[null]}', 'tile 1 has no valid "title"'],
  [withTile({ kind: 'gauge' }), 'tile 2 has no valid "kind"'],
  [withTile({ every: 5 }), 'tile 2 has no valid "every"'],
  [withTile({ args: [1] }), 'tile 2 has no valid "args"'],
  [withTile({ part: 0 }), 'tile 2 has no valid "part"'],
  [JSON.stringify({ format: 1, tiles: Array(201).fill(tiles[0]) }), 'more than 200 tiles'],
])('says what is wrong with a bad one (%#)', (text, cause) => {
  expect(() => readDashboard(text)).toThrow(cause)
})
