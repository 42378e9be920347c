// `/raw/:target`: bytes both ways, from one pipe into the other. Each side waits while the other is full.
import { GangwayError } from '../../protocol/errors.js'
import type { Reply } from '../../protocol/messages.js'
import type { PipeReader } from '../../protocol/pipe/pipe-reader.js'
import type { Sequence } from '../../protocol/pipe/sequence.js'
import { targetError } from '../connections/call.js'
import type { Connection } from '../connections/connection.js'
import type { Attempt } from '../policy/attempt.js'
import type { Target } from '../targets/target.js'
import type { Upload } from '../transport/tcp/linger.js'
import type { Link } from '../transport/tcp/link.js'
import { BoundClient } from './bound-client.js'
import { type CloseStatus, NORMAL } from './close-status.js'

export class RawClient extends BoundClient {
  readonly route = 'raw'
  private link: Link | undefined = undefined
  private input: PipeReader | undefined = undefined
  private downloading = false
  /** What must still reach the listener once the tunnel is closed. */
  private upload: Upload = 'handed'

  admitted(attempt: Attempt, target: Target): void {
    this.openSession(attempt, target, 'bytes')
  }

  /** An event in the middle of the login is for nobody. */
  event(): void {}

  override pump(): void {
    this.download()
    super.pump()
  }

  protected begin(): void {
    this.enter('raw')
  }

  protected override accepts(): boolean {
    return this.link !== undefined && !this.link.output.paused
  }

  protected receive(message: string | Sequence): void {
    this.unconfirmed = true
    for (const chunk of typeof message === 'string' ? [Buffer.from(message)] : message.chunks())
      this.link?.output.lend(chunk)
  }

  protected settle(_entry: Attempt, outcome: Reply | GangwayError): void {
    if (outcome instanceof GangwayError) return void this.fail(outcome)
    const connection = this.session?.connection as Connection
    const { link } = connection
    this.link = link
    this.input = connection.tunnel(() => this.download())
    link.output.onWritable(() => this.pump())
    this.download()
  }

  protected release(): void {
    this.link = this.input = undefined
    this.session?.leave(this.upload)
  }

  /** Messages that have arrived are still passed on. */
  protected lingering(): number {
    const { socket, runtime, targetName } = this
    if (!socket.unread) this.upload = 'written'
    return (socket.unread && runtime.targets.byName.get(targetName)?.settings.timeout) || 0
  }

  protected override refuse(closeStatus: CloseStatus): void {
    this.upload = 'written'
    super.refuse(closeStatus)
  }

  protected override exhausted(): void {
    this.upload = 'written'
    super.exhausted()
  }

  /** Gives the client bytes of the listener's. */
  protected pass(bytes: Sequence): void {
    this.socket.sendBytes(bytes)
  }

  private download(): void {
    if (this.downloading) return
    this.downloading = true
    const { socket } = this
    try {
      while (this.input && !socket.congested) {
        const { input } = this
        const result = input.tryRead()
        if (!result) break
        const { buffer, completed } = result
        if (buffer.length > 0) this.pass(buffer)
        input.advance(buffer.length)
        if (completed) this.close(NORMAL)
      }
    } catch (error) {
      this.fail(targetError(this.targetName, 'bad_reply', (error as Error).message, true))
    }
    this.downloading = false
  }
}
