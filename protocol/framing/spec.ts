// Framings as settings describe them. Strings are encoded in the target's charset before they are matched.

export interface DelimiterSpec {
  type: 'delimiter'
  delimiter: string
  /** Opens every frame, as STX does. */
  start?: string
  /** The payload includes `start` and the delimiter. */
  keep?: boolean
  /** A clean close ends a frame as the delimiter would. */
  endsAtClose?: boolean
}

export interface LineSpec {
  type: 'line'
  /** What ends a written line; CRLF by default. */
  newline?: string
}

export interface LinesSpec {
  type: 'lines'
  /** A pattern that the last line of a frame matches. */
  until: string
}

export interface LengthSpec {
  type: 'length'
  bytes: 1 | 2 | 3 | 4 | 8 | 'varint'
  endian?: 'big' | 'little'
  /** Header bytes in front of the length field. */
  offset?: number
  /** Added to the field's value to give the number of bytes behind the field. */
  adjust?: number
  /** The payload includes the header. */
  keep?: boolean
}

export interface FixedSpec {
  type: 'fixed'
  size: number
}

export interface IdleSpec {
  type: 'idle'
  /** Milliseconds of silence that end a frame. */
  gap: number
}

export type FramingSpec =
  DelimiterSpec | LineSpec | LinesSpec | LengthSpec | FixedSpec | IdleSpec | { type: 'close' } | { type: 'none' }
