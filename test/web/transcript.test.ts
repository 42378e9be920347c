import { expect, it, vi } from 'vitest'
import { Transcript } from '../../web/console/state/transcript.js'

vi.stubGlobal('requestAnimationFrame', () => {})

it('keeps recent calls while a feed pushes everything else out', () => {
  const transcript = new Transcript()
  const call = transcript.add({ kind: 'call', target: 'a', request: 'READ' })
  for (let index = 0; index < 120_000; index++) transcript.add({ kind: 'event', target: 'b', reply: { text: 'x' } })
  expect(transcript.shown[0]).toBe(call)
  expect(transcript.shown.length).toBeGreaterThanOrEqual(50_000)
  expect(transcript.shown.length).toBeLessThanOrEqual(51_000)
  expect(transcript.shown.length + transcript.dropped).toBe(120_001)
})

it('drops the oldest large replies, calls or not, to stay within its memory', () => {
  const transcript = new Transcript()
  const reply = { text: 'x'.repeat(8 << 20) }
  for (let index = 0; index < 40; index++) {
    transcript.finish(transcript.add({ kind: 'call', target: 'a', request: String(index) }), { reply, ms: 1 })
  }
  expect(transcript.shown.length).toBeLessThanOrEqual(16)
  expect(transcript.shown.at(-1).request).toBe('39')
})

it('shows a call under a search once its reply matches', () => {
  const transcript = new Transcript()
  transcript.narrow({ search: 'RUN' })
  const call = transcript.add({ kind: 'call', target: 'a', request: 'STATE' })
  expect(transcript.shown).toEqual([])
  transcript.finish(call, { reply: { text: 'Running' }, ms: 1 })
  expect(transcript.shown).toEqual([call])
})
