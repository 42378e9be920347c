// What was planned for each call, and what both ends saw of it. A call's plan follows from the seed and its tag alone.
import { seeded } from '../protocol/seeded.js'

/** In 100,000 calls of the short run, and of the long one, where what takes time is rarer. */
const LISTENER_FAULTS = {
  delay: [2000, 200],
  split: [3000, 1000],
  reset: [300, 30],
  truncate: [300, 30],
  cut: [300, 30],
  close: [300, 30],
  silence: [200, 5],
  late: [200, 5],
}
const SURPLUS = { doubled: [1000, 50], surplus: [1000, 50] }
/** The listener works for longer than the caller waits. */
const HASTE = { outlasts: [3000, 300] }
const CLIENT_FAULTS = {
  cancel: [2000, 500],
  cancelOnArrival: [2000, 500],
  hurry: [1000, 500],
  vanish: [200, 50],
  vanishOnArrival: [200, 50],
  held: [1000, 200],
}
const SIZES = { request: [3300, 100], reply: [500, 25] }
/** Nothing more happens to a call of this age. */
const FINAL_AFTER = 60_000
const MOST_VIOLATIONS = 1000
/** A run in which too little happens ends, and fails, at this multiple of its calls. */
const MOST_EXTENSION = 4

/** A function that draws one of the names, or none. */
function lottery(rates, long) {
  const tickets = Object.entries(rates).flatMap(([name, rate]) => Array(rate[long ? 1 : 0]).fill(name))
  return (random) => {
    const roll = random.below(100_000)
    return roll < tickets.length ? tickets[roll] : undefined
  }
}

export class Ledger {
  /** By tag. A call leaves once all has happened to it that may, so that whatever comes for it later is too much. */
  calls = new Map()
  planned = 0
  /** The first broken promises in words, and how many there were of each kind. */
  violations = []
  kinds = {}
  /** How often each fault and each outcome really happened. */
  counts = {}
  /** Whether each fault has happened. A call that times out in the queue meets none, so a rare one may need more calls. */
  isEnough = () => true

  constructor({ seed, total, long, mode, wire }) {
    Object.assign(this, { seed, total, mode, wire })
    this.drawFault = lottery({ ...LISTENER_FAULTS, ...(mode.surplus && SURPLUS), ...(mode.hasty && HASTE) }, long)
    this.drawWhim = lottery(CLIENT_FAULTS, long)
    this.drawLarge = lottery(SIZES, long)
    this.largeFiller = 'x'.repeat(Math.min(70_000, 2 * wire.longest))
  }

  get spent() {
    return this.planned >= this.total && (this.isEnough() || this.planned >= MOST_EXTENSION * this.total)
  }

  plan(visit) {
    const tag = this.planned++
    const random = seeded(Math.imul(this.seed + 1, 0x2545f491) ^ Math.imul(tag, 0x85ebca6b))
    const fault = this.drawFault(random)
    const whim = this.drawWhim(random)
    const large = this.drawLarge(random)
    const impatient = fault === 'silence' || fault === 'late' || whim === 'hurry'
    const call = {
      tag,
      visit,
      random,
      fault,
      whim,
      timeout: impatient ? 1 + random.below(400) : undefined,
      reply: `re-${tag}-${'é'.repeat(random.below(large === 'reply' ? this.wire.longest : 30))}-${tag}`,
      /** Now and then so large that it leaves in a write of its own. */
      filler: large === 'request' ? this.largeFiller : 'x',
      command: fault in SURPLUS && this.mode.surplus === 'behind LIST' ? 'LIST' : 'DO',
      plannedAt: performance.now(),
      onArrival: undefined,
      arrivals: 0,
      /** The outcome that the client got, and the one that the gateway's middleware saw. */
      told: undefined,
      settled: undefined,
      entered: false,
    }
    if (fault === 'outlasts') Object.assign(call, { whim: 'cancelOnArrival', timeout: 1 + random.below(400) })
    this.calls.set(tag, call)
    if (tag % 10_000 === 0) this.close(call.plannedAt - FINAL_AFTER)
    return call
  }

  count(what) {
    this.counts[what] = (this.counts[what] ?? 0) + 1
  }

  violate(what, call, detail = '') {
    const { tag, fault, whim, visit, told } = call ?? {}
    const known = call ? JSON.stringify({ tag, fault, whim, route: visit.route, told }) : ''
    this.kinds[what] = (this.kinds[what] ?? 0) + 1
    if (this.violations.length < MOST_VIOLATIONS) this.violations.push(`${what}: ${detail} ${known}`)
  }

  arrive(call) {
    call.arrivals++
    this.count('arrived')
    this.review(call)
  }

  /** `side` is `told` or `settled`. An outcome is `{ text }`, or `{ reason, sent }`. */
  record(call, side, { text, reason = 'ok', sent = true }) {
    if (call[side]) this.violate(`${side} twice`, call)
    call[side] = { reason, sent }
    if (side === 'told') this.count(reason === 'ok' ? reason : `${reason}, ${sent ? 'sent' : 'not sent'}`)
    if (reason === 'ok' && text !== call.reply) this.violate('the wrong reply', call, text?.slice(0, 20))
    if (reason === 'internal' || reason === 'invalid_command') this.violate(`the outcome ${reason}`, call)
    // Of the calls that had no fault of their own, those that the listener was sent and whose time then ran out.
    if (side === 'settled' && sent && !call.fault && !call.whim && (reason === 'ok' || reason === 'timeout')) {
      this.count(reason === 'ok' ? 'work used' : 'work wasted')
    }
    this.review(call)
  }

  /** Judges the calls that were planned before a time: all, once all is quiet. */
  close(before = Number.POSITIVE_INFINITY) {
    for (const call of this.calls.values()) {
      if (call.plannedAt >= before) return
      this.judge(call)
    }
  }

  review(call) {
    const { tag, told, settled, arrivals } = call
    if (told && settled && (arrivals > 0 || !settled.sent) && this.calls.has(tag)) this.judge(call)
  }

  judge(call) {
    const { tag, arrivals, told, settled, entered, visit } = call
    this.calls.delete(tag)
    if (arrivals > 1) this.violate('sent twice', call)
    if (arrivals > 0 && (told?.sent === false || settled?.sent === false)) this.violate('arrived as not sent', call)
    if ((entered || arrivals > 0) && !settled) this.violate('never settled', call)
    if (!told && !visit.vanished) this.violate('never answered', call)
  }
}
