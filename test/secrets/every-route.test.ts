import { describe, expect, test } from 'vitest'
import { runCli, tempFile } from '../support/cli.js'
import { startGateway } from '../support/gateway.js'
import { descriptionOf, leaksIn, markersOf, spellings, startBlabber } from './blabber.js'
import { modes, SEED, seededModes, tour } from './tour.js'

test('the search finds a marker in each spelling, in part, and inside base64', () => {
  const { settled } = markersOf(SEED)
  const { key } = settled
  for (const text of [...spellings.map((spell) => spell(key)), key.slice(0, 9), btoa(`a b${key.slice(-9)}`)]) {
    expect(leaksIn({ text: `a ${text} b` }, settled)).toEqual(['key'])
  }
})

describe('with SQLite, no secret reaches a caller, the log or a file', () => {
  test.for(seededModes)('%s (seed %i)', ([name, seed]) => tour(modes[name], seed))
})

test('`check --live` and `call` print no secret', async () => {
  const { mock, markers } = await startBlabber(SEED)
  const targets = { t: { address: mock.address, ...descriptionOf(markers, true) } }
  const { url } = await startGateway({ targets })
  const runs = await Promise.all([
    runCli(['check', tempFile('gangway.json', { targets }), '--live']),
    runCli(['call', url, 't', 'open']),
  ])
  for (const { stdout } of runs) expect(stdout).toMatch(/steady.*21[\s\S]*\*\*\*/)
  expect(leaksIn(runs, { ...markers.settled, pinInHex: markers.pinInHex })).toEqual([])
})
