// What a conversation is given, and what it says.
import type { Readout } from '../dialect/message.js'
import type { Request, SlottedText } from '../dialect/request.js'
import type { GangwayError, Reason } from '../errors.js'
import type { RecentSecrets } from '../masking/recent-secrets.js'
import type { Reply } from '../messages.js'
import type { DuplexPipe } from '../pipe/pipe.js'
import type { Sequence } from '../pipe/sequence.js'
import type { IdPool } from './id-pool.js'
import type { StrayWatch } from './stray-watch.js'

/** Two pipes, and how much of the output has left. */
export interface Line extends DuplexPipe {
  /** Bytes that may have left. */
  readonly handed: number
  /** Bytes that the system has taken. */
  readonly flushed: number
}

/** `replies`: frames answer calls. `frames`: all are passed on, and a call awaits one only with `receive`. `bytes`: none is read. */
export type Use = 'replies' | 'frames' | 'bytes'

export interface KeepAliveRules {
  readonly every: number
  readonly request: Request
  /** How long the listener has to answer it. */
  readonly timeout: number
  /** Frames come all the time, so the next one need not be its reply. */
  readonly isFeed: boolean
}

/** Times are in milliseconds. */
export interface Rules {
  readonly use: Use
  readonly pipeline: number
  readonly maxFrame: number
  /** The connection carries one call. */
  readonly singleUse: boolean
  readonly halfClose: boolean
  /** For one step of the login, and for the silence that `settle` asks for. */
  readonly connectTimeout: number
  /** From a send until the connection is in doubt. Undefined: that is when the caller's time is up. */
  readonly replyTimeout: number | undefined
  /** For how long an error may still be the answer to a request that has no reply. 0: that does not matter. */
  readonly errorWindow: number
  readonly settle: number | undefined
  /** The least rest between two steps of a call, or of the login. */
  readonly pace: number
  readonly telnet: boolean
  /** The listener may send a request back before it answers. */
  readonly echo: boolean
  readonly keepAlive: KeepAliveRules | undefined
  /** The listener may speak unasked, so that part of a frame is not yet a stray. */
  readonly pushes: boolean
  /** Present where several callers share the connection, and replies may be matched by order alone. */
  readonly watch: StrayWatch | undefined
  readonly ids: IdPool
  /** Shared by a target's connections, or by those of one session. Absent: this connection remembers only its own. */
  readonly recentSecrets?: RecentSecrets | undefined
  /** One client has the connection to itself, and gets all its events. */
  readonly isSession?: boolean
  /** Whether someone takes the frames that answer no call. */
  takesFrames(): boolean
}

/** What a conversation needs to know of a call. */
export interface Asker {
  readonly request: Request
  /** The exact bytes are to be kept. */
  readonly wire: boolean
  /** The reply is wanted as bytes, in parts. */
  readonly streamed: boolean
  /** No one caller asked for it: its reply goes to watchers, to storage and to other instances. */
  readonly isPoll?: boolean
  /** Tells one caller from another. */
  readonly lane?: string | object
}

/** Whether a connection can take a call: `now`, `soon` (it waits out a moment), `later` (when a call ends), `never`. */
export type Room = 'now' | 'soon' | 'later' | 'never'

/** Why a connection ended. */
export interface Loss {
  reason: Reason
  /** It is logged and told to other callers, so it never quotes the listener. See `QuotingError`. */
  cause: string
  /** The listener closed it between frames. */
  clean?: boolean
}

/** A frame, or the start of one, that no call, event or subscriber takes. */
export interface Stray {
  /** Its first bytes. Undefined where they may repeat a secret. */
  sample: Uint8Array | undefined
  size: number
  /** The last call on its connection. */
  behind: Request | undefined
  /** `surplus`: close behind that call or the dial. `pushed`: long after. `unmatched`: it bears no call's id. */
  kind: 'surplus' | 'pushed' | 'unmatched'
}

/** The exact bytes of a call. */
export interface Trace {
  sent: Uint8Array[]
  received: Uint8Array[]
  /** The texts of templates, each with the pieces of `sent` or `received` that carried it. */
  slotted: { side: 'sent' | 'received'; from: number; to: number; said: SlottedText }[]
  /** Of the frame that is being judged. */
  read?: SlottedText | undefined
}

/** On a target with secrets: what templates have read in the frames behind an output. */
type Readouts = readonly Readout[] | undefined

export type Output<Call> =
  /** The login is over. */
  | { kind: 'opened' }
  /** Valid until the next `poll`. */
  | { kind: 'part'; call: Call; payload: Sequence; last: boolean; readouts: Readouts }
  /** In place of a part: binary data holds a secret, and the call must fail. */
  | { kind: 'withheld'; call: Call }
  /** `answered`: the listener has sent a reply. */
  | {
      kind: 'done'
      call: Call
      outcome: Reply | GangwayError
      answered: boolean
      trace: Trace | undefined
      readouts: Readouts
    }
  /** A frame for subscribers. */
  | { kind: 'event'; reply: Reply; readouts: Readouts }
  | { kind: 'stray'; stray: Stray }
  /** Bytes that came while the connection settled. */
  | { kind: 'dropped'; size: number }
  /** Nothing has been sent for too long. The keep-alive is to be submitted, as a call. */
  | { kind: 'idle' }
  /** Nothing follows. The loss is the `culprit`'s, who is told `error` if there is one. See `remains`. */
  | { kind: 'closed'; loss: Loss; culprit: Call | undefined; error: GangwayError | undefined; readouts: Readouts }

export const NEVER = Number.POSITIVE_INFINITY
