import type { Request } from '../dialect/request.js'
import type { Intake, Sighting } from './intake.js'
import { Silence } from './silence.js'
import { LATEST_SURPLUS, type Place } from './stray-watch.js'
import type { Loss, Rules, Stray } from './terms.js'

/** The most of a stray that is shown. */
export const SAMPLE = 80

const STRAY: Loss = { reason: 'bad_reply', cause: 'the listener sent something that no call asked for' }
const NEVER_SILENT: Loss = { reason: 'bad_reply', cause: 'the listener did not fall silent' }

/**
 * What one connection does about bytes that nobody asked for: it reports them, and either waits until they stop or
 * gives the loss that closes the connection.
 */
export class StrayGuard {
  /** Present while the conversation is `settling` or `listening`. */
  silence: Silence | undefined = undefined
  private readonly rules: Rules
  private readonly intake: Intake
  private readonly tell: (stray: Stray) => void
  /** The last call that ended, and when the listener last sent a reply or a stray. */
  private last: Request | undefined = undefined
  private heardAt = 0

  constructor(rules: Rules, intake: Intake, tell: (stray: Stray) => void) {
    this.rules = rules
    this.intake = intake
    this.tell = tell
  }

  /** A call has ended or, without one, the connection has opened. */
  passed(request: Request | undefined, now: number): void {
    this.last = request
    this.heardAt = now
  }

  /** Waits for `quiet` without a byte. Where it is `tolerant`, what comes meanwhile puts nothing in doubt. */
  awaitSilence(place: Place, quiet: number, tolerant: boolean, now: number): void {
    const { watch, connectTimeout } = this.rules
    this.silence = new Silence(place, tolerant || watch?.expects(place) === true, quiet, connectTimeout, now)
  }

  /** Bytes were dropped while the connection settled. */
  unsettled(now: number): Loss | undefined {
    return this.silence?.prolong(now) ? undefined : NEVER_SILENT
  }

  /** Whether the wait is over. Where the listener may push, only the end of a frame shows whether it is a stray. */
  isSilent(now: number): boolean {
    const { silence, intake } = this
    if (!silence || now < silence.endsAt) return false
    return !(this.rules.pushes && intake.pending && silence.awaitsRest(intake.position, intake.received, now))
  }

  /** The wait is over. With `learn`, the target's watch hears of it. */
  fellSilent(now: number, learn: boolean): void {
    const { place, broken } = this.silence as Silence
    // What never became a frame, such as a prompt, must not become the start of the next reply.
    if (this.intake.pending && !this.rules.pushes) this.report(this.intake.discard(SAMPLE), 'surplus')
    this.silence = undefined
    if (learn && !broken) this.rules.watch?.sawSilence(place, now)
  }

  /** A frame that answers no call has gone to subscribers. It could as well have met the next call. */
  overheard(now: number): void {
    if (this.silence) this.surplus(now)
  }

  /** A frame that bears the id of no call. It can be nobody's reply, so nothing is in doubt. */
  unmatched(seen: Sighting): void {
    this.report(seen, 'unmatched')
  }

  /** A frame that nobody takes. `opening`: it came during the login. */
  stray(seen: Sighting, opening: boolean, now: number): Loss | undefined {
    const isSurplus = opening || this.silence !== undefined || now - this.heardAt <= LATEST_SURPLUS
    this.report(seen, isSurplus ? 'surplus' : 'pushed')
    const canWait = isSurplus && !opening && this.surplus(now)
    if (!this.silence?.tolerant) return STRAY
    return canWait ? undefined : NEVER_SILENT
  }

  /** Part of a frame has come that no call can take. `isNews`: some of it since the last look. */
  fragment(isNews: boolean, now: number): Loss | undefined {
    if (!this.silence?.tolerant) return this.stray(this.intake.discard(SAMPLE), false, now)
    return isNews && !this.surplus(now) ? NEVER_SILENT : undefined
  }

  /** Learns that more comes here than was asked for. Returns whether there is time to wait for its end. */
  private surplus(now: number): boolean {
    const { watch } = this.rules
    const place = this.last?.name
    watch?.sawStray(place, Math.min(now - this.heardAt, LATEST_SURPLUS), now)
    this.heardAt = now
    return this.silence?.prolong(now, watch?.quietAt(place)) ?? false
  }

  private report({ size, sample }: Sighting, kind: Stray['kind']): void {
    this.tell({ sample, size, kind, behind: this.last })
  }
}
