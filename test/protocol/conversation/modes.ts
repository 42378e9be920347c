// The ways in which the model's listener speaks and fails, and what a run must show. SEED chooses other exchanges.
import { expect } from 'vitest'
import { PATIENCE, simulate } from './model.js'

export const SEED = Number(process.env.SEED ?? 1)

export const usual = { slow: 5, late: 3, missing: 3, split: 50, close: 2, cut: 2 }
export const replyTimeout = PATIENCE
const withIds = { type: 'template', template: '{@id:d}:{@body}\r\n' }
const tag = { args: [{ name: 'tag', pattern: '^\\d+$' }] }
const commands = { GET: tag, TELL: { ...tag, reply: 'none' } }

export const modes = {
  'one at a time': { target: {}, faults: { ...usual, surplus: 10, banner: 0 } },
  'with replyTimeout, events and an echo': {
    target: { replyTimeout, events: '^event', echo: true, commands },
    faults: { ...usual, event: 30, oneWay: 50 },
  },
  pipelined: {
    target: { replyTimeout, pipeline: 8, events: '^event' },
    faults: { ...usual, event: 30, surplus: 10, banner: 0 },
  },
  'with ids, in any order': {
    target: { replyTimeout, pipeline: 8, request: withIds, reply: withIds },
    faults: { ...usual, doubled: 30 },
    inAnyOrder: true,
  },
}

export function expectPromisesKept(name, total) {
  const { violations, counts } = simulate(modes[name], SEED, total)
  expect(violations.slice(0, 5), `${violations.length} violations with seed ${SEED}`).toEqual([])
  // A run in which little happened would prove little.
  expect(counts.ok, JSON.stringify(counts)).toBeGreaterThan(0.75 * total)
  const faults = Object.keys(modes[name].faults).filter((fault) => fault !== 'banner')
  for (const what of [...faults, 'timeout, sent', 'cancelled, sent']) expect(counts).toHaveProperty([what])
}
