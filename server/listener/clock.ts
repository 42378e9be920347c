import type { Peer } from './peer.js'

const TICKS = 10

/** Local time in ISO 8601, as `2026-03-01T14:05:09+01:00`. */
export function localTime(now: Date = new Date()): string {
  const east = -now.getTimezoneOffset()
  const clock = new Date(now.getTime() + east * 60_000).toISOString().slice(0, 19)
  const offset = new Date(Math.abs(east) * 60_000).toISOString().slice(11, 16)
  return `${clock}${east < 0 ? '-' : '+'}${offset}`
}

/** Pushes the time, unterminated, once a second. */
export async function serveClock(peer: Peer): Promise<void> {
  peer.input.complete()
  let ticks = 0
  const tick = (): void => {
    if (ticks === TICKS || peer.gone) return
    peer.output.write(Buffer.from(localTime()))
    ticks++
    peer.wake()
  }
  const timer = setInterval(tick, 1000)
  tick()
  await peer.until(() => ticks === TICKS || peer.stopping)
  clearInterval(timer)
}
