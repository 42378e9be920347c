// Which series a recorded value is stored in. The key of a series holds the period and the unit, so a sample keeps its
// meaning when the settings change, and also while two instances record with different settings.
//
//   RECORDING NAME EVERY UNIT    the samples of one value, or of one item of a list
//   RECORDING NAME               the same, from a release that stored neither period nor unit
//   RECORDING                    the recording's notes. In each hour that has samples, a label "NAME EVERY UNIT" for
//                                each value; for events also `BEGIN` and `HEARTBEAT`

/** The settings that give a value's samples their meaning. */
export interface Variant {
  /** Milliseconds between polls; 0 for an event. */
  every: number
  /** Empty if the value has none. */
  unit: string
}

/** One value of a recording, with today's settings. */
export interface RecordedValue extends Variant {
  /** The key of the recording's notes. It ends in a blank. */
  recording: string
  /** As in the description. */
  value: string
  /** The same, or `NAME.0` for an item of a list. */
  name: string
}

/** An instance has begun to listen for the event. What came since the last sign of life is unknown. */
export const BEGIN = false
/** The instance still listens. */
export const HEARTBEAT = true
export const HEARTBEAT_PERIOD = 10_000

/** A silence is a gap once it lasts this many periods, and so many milliseconds more. */
const MISSED_PERIODS = 3
const SLACK = 1000
/** In UTF-16 code units. A key and a label have room for no more. */
const LONGEST_UNIT = 100

export const maxSilenceOf = (every: number): number => MISSED_PERIODS * every + SLACK

/** A unit as it reads back from a note, where a lone surrogate does not survive. */
export const storedUnit = (unit = ''): string => Buffer.from(unit.slice(0, LONGEST_UNIT)).toString()

export const noteOf = (name: string, { every, unit }: Variant): string => `${name} ${every} ${unit}`

/** Undefined for a note on another value. */
export function variantIn(note: string, value: string): Variant | undefined {
  if (!note.startsWith(value)) return undefined
  const [, every, unit = ''] = /^ (\d+) (.*)$/s.exec(note.slice(value.length)) ?? []
  return every === undefined ? undefined : { every: Number(every), unit }
}

export function keyOf({ recording, name }: Pick<RecordedValue, 'recording' | 'name'>, variant?: Variant): string {
  return recording + (variant ? noteOf(name, variant) : name)
}
