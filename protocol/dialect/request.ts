// What a dialect gives a conversation: requests to write, and verdicts on the frames that come.
import type { GangwayError } from '../errors.js'
import type { Framing } from '../framing/framing.js'
import type { Reply, Values } from '../messages.js'
import type { Sequence } from '../pipe/sequence.js'
import type { Sent, Span, Template } from '../template/index.js'
import type { Message, Readout, ReplySyntax } from './message.js'

/** What a caller asks for: one of `command` (with `args` or `values`), `text` and `bytes`. */
export interface Asked {
  command?: string
  args?: readonly string[]
  values?: Values
  text?: string
  bytes?: Uint8Array
}

/** The ids that a step can bear: from 0 to `count` - 1, less those that `allows` refuses. */
export interface IdRange {
  readonly count: number
  allows?(id: number): boolean
}

/** One message to the listener, and its reply. */
export interface Step {
  /** The framed message. With `write`, these are the bytes for a connection that does not match replies to calls. */
  readonly pieces: readonly Uint8Array[]
  /** Undefined: the listener gives no reply. */
  readonly reply: Framing | undefined
  /** Replaces the target's. */
  readonly syntax?: ReplySyntax
  /** Present where the gateway gives the message an id, which its reply must bear. */
  readonly ids?: IdRange
  /** Milliseconds for which the connection rests behind this step. */
  readonly wait?: number
  /** The framed message, where it depends on its id or on earlier replies. Throws a `GangwayError`. */
  write?(turn: Turn): readonly Uint8Array[]
  /** The id that a frame bears, where only this step can find it. */
  idOf?(message: Message): number | undefined
  /** The reply's payload as its caller is to see it, where the gateway has changed the request. Throws `bad_reply`. */
  restore?(payload: Sequence): Sequence
  /** Checks and reads the whole reply, which is therefore never streamed. Throws `bad_reply`. */
  read?(message: Message, turn: Turn): Reply
  /** Present where the reply can be told from other frames: as `read`, but undefined for a frame that does not fit. */
  recognise?(message: Message, turn: Turn): Reply | undefined
  /** The name of the event that is its reply. */
  readonly event?: string
  /** Its command's own, beside the target's. */
  readonly errors?: readonly Template[]
  /** All that the request has said so far, which a reply or an error may repeat. */
  sent?(turn: Turn): Sent
  /** What its template has written. Asked only for a call whose bytes are kept. */
  written?(turn: Turn): SlottedText | undefined
}

export interface SlottedText {
  readonly text: string
  readonly spans: readonly Span[]
}

/** A command that is ready to leave. Its steps take one turn on one connection. It can be sent again and again. */
export interface Request {
  /** The command's name, by which the gateway remembers how the listener answers it. */
  readonly name: string
  readonly steps: readonly Step[]
  /** What it was made from. Absent from the gateway's own requests. */
  readonly asked?: Asked
  /** The secrets that it holds, as given and as written. */
  readonly secrets?: readonly string[]
  /** One of them is a `default` or `fixed`, which its caller does not know. */
  readonly holdsUnknownSecret?: boolean
  /** Of a described command: its values as they are written, defaults included. */
  readonly values?: Values
  readonly readOnly?: boolean
  /** For how long equal calls may share its reply. */
  readonly maxAge?: number
  /** Listeners often pass over such a request in silence, so nothing may be pipelined behind it. */
  readonly blank?: boolean
  /** Replaces the target's. */
  readonly replyTimeout?: number
}

/** How far a request has got on its connection. */
export interface Turn {
  readonly request: Request
  readonly step: Step
  /** The id that the step was given. */
  readonly id: number | undefined
  /** The step's reply is wanted as bytes, and need not be split into fields. */
  readonly streamed: boolean
  /** What the steps before this one have read. */
  readonly reply: Reply | undefined
  /** Kept by the steps: the values that later ones may write or expect. */
  known: Sent | undefined
  /** Present on a target with secrets. Each step adds what its templates have read. */
  readonly readouts?: Readout[] | undefined
  /** Present where the call's bytes are kept. A step leaves here what its templates have read. */
  readonly trace?: { read?: SlottedText | undefined } | undefined
}

/** What a frame is. One that should have been the reply, and does not fit, is thrown as `bad_reply`. */
export type Verdict =
  | { kind: 'reply'; reply: Reply }
  /** With `reply`, it answers the waiting call too. */
  | { kind: 'event'; event: Reply; reply?: Reply }
  /** The listener says that a command has failed. With `event`, the frame goes to subscribers too. */
  | { kind: 'rejected'; error: GangwayError; event?: Reply }
  /** The gateway answers it itself. */
  | { kind: 'answer'; pieces: readonly Uint8Array[] }
  /** It is none of those, and no call waits. */
  | { kind: 'unasked' }

/** A request that only waits for a connection. */
export const EMPTY_REQUEST: Request = { name: '', steps: [{ pieces: [], reply: undefined }] }

/** The step sends nothing, and awaits a further frame. */
export const onlyListens = ({ pieces, write, reply }: Step): boolean =>
  pieces.length === 0 && !write && reply !== undefined

/** The step neither sends nor awaits anything. */
export const isPause = ({ pieces, write, reply }: Step): boolean => pieces.length === 0 && !write && !reply

/** The most of a name that tells commands apart. */
export const LONGEST_NAME = 64

/** A name to keep. It may be a view of a caller's whole message, which would be kept with it. */
export const copyOfName = (name: string): string => [...name].join('')

export function sizeOfPieces(pieces: readonly Uint8Array[]): number {
  let size = 0
  for (const piece of pieces) size += piece.length
  return size
}
