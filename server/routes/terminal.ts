// The console's terminal. It may do what the route that it is on allows, and is told when its connection is ready.
import { GangwayError } from '../../protocol/errors.js'
import type { Mask } from '../../protocol/masking/mask.js'
import { StreamMask } from '../../protocol/masking/stream-mask.js'
import type { Reply } from '../../protocol/messages.js'
import { Sequence } from '../../protocol/pipe/sequence.js'
import type { TerminalNotice } from '../../protocol/terminal.js'
import { targetError } from '../connections/call.js'
import type { Attempt } from '../policy/attempt.js'
import type { Target } from '../targets/target.js'
import type { CloseStatus } from './close-status.js'
import { RawClient } from './raw.js'

/** Framings whose bytes can be read as they are. A length in front of `21.5` could show as `521.5`. */
const LEGIBLE = ['line', 'lines', 'prompt', 'delimiter', 'idle', 'close', 'none']
/** Bytes that may begin a secret are shown after this many milliseconds of silence: they may as well end a prompt. */
const LONGEST_HOLD = 500

/** On `/raw/:target`: the tunnel. */
export class RawTerminal extends RawClient {
  protected override settle(entry: Attempt, outcome: Reply | GangwayError): void {
    if (!(outcome instanceof GangwayError)) this.tell({ open: true })
    super.settle(entry, outcome)
  }

  protected tell(notice: TerminalNotice): void {
    if (this.checkUnsent(this.runtime.settings.limits.maxUnsent)) this.socket.sendText(JSON.stringify(notice))
  }
}

/**
 * On `/ws/:target`: each message is a call, checked and framed as any other. What the listener sends is passed on
 * without waiting for the end of a frame, since a prompt has none.
 */
export class LineTerminal extends RawTerminal {
  private ready = false
  private framed = false
  private readonly stream = new StreamMask()
  private mask: Mask | undefined = undefined
  private holding: NodeJS.Timeout | undefined = undefined

  override admitted(attempt: Attempt, target: Target): void {
    const { connection, reply } = target.settings
    if (this.session) this.session.submit(attempt)
    else if (connection !== 'per-client') {
      attempt.finish(targetError(target.name, 'invalid_command', 'it is not per-client, so it has no sessions'))
    } else {
      this.framed = !LEGIBLE.includes(reply.type)
      this.openSession(attempt, target, this.framed ? 'frames' : 'bytes')
    }
  }

  override event(frame?: Reply): void {
    if (frame && this.framed) this.tell({ frame })
  }

  protected override begin(): void {
    this.enter('open')
  }

  protected override pass(bytes: Sequence): void {
    this.mask = this.session?.connection?.mask ?? this.mask
    if (this.mask) this.passMasked(bytes, false)
    else super.pass(bytes)
  }

  protected override close(status: CloseStatus): void {
    if (this.stream.isHolding) this.passMasked(Sequence.of(), true)
    super.close(status)
  }

  protected override release(): void {
    clearTimeout(this.holding)
    super.release()
  }

  /** One line at a time, so that none overtakes another in a middleware. */
  protected override accepts(): boolean {
    return this.ready && this.attempts.length === 0 && !this.deaf && !this.closeStatus
  }

  protected override receive(message: string | Sequence): void {
    const asked = typeof message === 'string' ? { text: message } : { bytes: message.copy() }
    this.runtime.chain.run(this.attempt(undefined, 'call', this.targetName, asked, this.socket.size))
  }

  protected override settle(attempt: Attempt, outcome: Reply | GangwayError): void {
    const failed = outcome instanceof GangwayError
    if (attempt.kind === 'open') {
      this.ready = !failed
      if (failed || !this.framed) super.settle(attempt, outcome)
      else this.tell({ open: true })
    } else if (!failed) this.unconfirmed = true
    else if (outcome.sent || this.session?.over) this.fail(outcome)
    // A slip of the finger must not cost the session, and the login with it.
    else this.tell({ error: outcome.toJSON() })
  }

  private passMasked(bytes: Sequence, last: boolean): void {
    const shown = this.stream.next(bytes.bytes(), this.mask as Mask, last)
    if (shown.length > 0) super.pass(Sequence.of(shown))
    clearTimeout(this.holding)
    if (this.stream.isHolding) this.holding = setTimeout(() => this.passMasked(Sequence.of(), true), LONGEST_HOLD)
  }
}
