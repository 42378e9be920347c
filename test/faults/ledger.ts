// What was planned for each call, and what both ends saw of it. A call's plan follows from the seed and its tag alone.
import { seeded } from '../protocol/seeded.js'

/** In a thousand calls. */
const LISTENER_FAULTS = { delay: 20, split: 30, reset: 3, truncate: 3, cut: 3, close: 3, silence: 2, late: 2 }
const CLIENT_FAULTS = { cancel: 20, cancelOnArrival: 20, hurry: 10, vanish: 2, vanishOnArrival: 2, held: 10 }
const LARGE = 'x'.repeat(70_000)

function draw(rates, roll) {
  let sum = 0
  return Object.keys(rates).find((name) => {
    sum += rates[name]
    return roll < sum
  })
}

export class Ledger {
  calls = []
  /** Broken promises, in words. */
  violations = []
  /** How often each fault and each outcome really happened. */
  counts = {}

  constructor(seed, total) {
    this.seed = seed
    this.total = total
  }

  get spent() {
    return this.calls.length >= this.total
  }

  plan(visit) {
    const tag = this.calls.length
    const random = seeded(Math.imul(this.seed + 1, 0x2545f491) ^ Math.imul(tag, 0x85ebca6b))
    const fault = draw(LISTENER_FAULTS, random.below(1000))
    const whim = draw(CLIENT_FAULTS, random.below(1000))
    const impatient = fault === 'silence' || fault === 'late' || whim === 'hurry'
    const call = {
      tag,
      visit,
      random,
      fault,
      whim,
      timeout: impatient ? 1 + random.below(400) : undefined,
      reply: `re-${tag}-${'é'.repeat(random.below(random.below(200) === 0 ? 150_000 : 30))}-${tag}`,
      /** Now and then so large that it leaves in a write of its own. */
      filler: random.below(30) === 0 ? LARGE : 'x',
      command: 'DO',
      arrivals: 0,
      /** The outcome that the client got, and the one that the gateway's middleware saw. */
      told: undefined,
      settled: undefined,
      entered: false,
    }
    this.calls.push(call)
    return call
  }

  count(what) {
    this.counts[what] = (this.counts[what] ?? 0) + 1
  }

  violate(what, call) {
    const { tag, fault, whim, visit, told } = call ?? {}
    this.violations.push(call ? `${what}: ${JSON.stringify({ tag, fault, whim, route: visit.route, told })}` : what)
  }

  /** `side` is `told` or `settled`. An outcome is `{ text }`, or `{ reason, sent }`. */
  record(call, side, { text, reason = 'ok', sent = true }) {
    if (call[side]) this.violate(`${side} twice`, call)
    call[side] = { reason, sent }
    if (side === 'told') this.count(reason === 'ok' ? reason : `${reason}, ${sent ? 'sent' : 'not sent'}`)
    if (reason === 'ok' && text !== call.reply) this.violate(`the wrong reply, ${text?.slice(0, 20)}`, call)
    if (reason === 'internal' || reason === 'invalid_command') this.violate(`the outcome ${reason}`, call)
  }

  /** Once all is quiet. */
  close() {
    for (const call of this.calls) {
      const { arrivals, told, settled, entered, visit } = call
      if (arrivals > 1) this.violate('sent twice', call)
      if (arrivals > 0 && (told?.sent === false || settled?.sent === false)) this.violate('arrived as not sent', call)
      if ((entered || arrivals > 0) && !settled) this.violate('never settled', call)
      if (!told && !visit.vanished) this.violate('never answered', call)
    }
  }
}
