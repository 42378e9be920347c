import { GangwayError, type Reason } from '../errors.js'
import type { Reply } from '../messages.js'

/** What may be shown of the listener's words. */
export interface Showing {
  text(text: string): string
  reply(reply: Reply): Reply
}

/**
 * A failure that its caller is told in the listener's own words. `message` holds none of those words, so the log and
 * other callers may have it. The words come only from `forCaller`, which needs a mask.
 */
export class QuotingError extends GangwayError {
  readonly forCaller: (showing: Showing) => GangwayError

  constructor(reason: Reason, message: string, forCaller: QuotingError['forCaller']) {
    super(reason, message, true)
    this.forCaller = forCaller
  }
}
