// A dashboard as it is stored and exported. Later releases must go on reading format 1.
import { LEAST_EVERY } from '../../../protocol/messages.js'

const FORMAT = 1

export const TILE_KINDS = ['status', 'value', 'list', 'chart'] as const
export const MOST_TILES = 200

export interface Tile {
  title: string
  kind: (typeof TILE_KINDS)[number]
  target: string
  command: string
  args: string[]
  /** Milliseconds between polls. */
  every: number
  /** What a tile takes from a reply: all of it, the number of its fields, or one field, counted from 1. */
  part: 'reply' | 'count' | number
  wide: boolean
}

const isText = (value: unknown) => typeof value === 'string'

const checks: Record<keyof Tile, (value: never) => boolean> = {
  title: isText,
  kind: (kind) => TILE_KINDS.includes(kind),
  target: isText,
  command: isText,
  args: (args: unknown) => Array.isArray(args) && args.every(isText),
  every: (every) => Number.isInteger(every) && every >= LEAST_EVERY,
  part: (part) => part === 'reply' || part === 'count' || (Number.isInteger(part) && part > 0),
  wide: (wide) => typeof wide === 'boolean',
}

export function writeDashboard(tiles: readonly Tile[]): string {
  return `${JSON.stringify({ format: FORMAT, tiles }, null, 2)}\n`
}

/** Throws an error that says what is wrong with the text. */
export function readDashboard(text: string): Tile[] {
  let dashboard: { format?: unknown; tiles?: unknown } | null
  try {
    dashboard = JSON.parse(text)
  } catch {
    throw new Error('it is not valid JSON')
  }
  const { format, tiles } = dashboard ?? {}
  if (typeof format === 'number' && format > FORMAT) throw new Error(`a newer Gangway saved it, in format ${format}`)
  if (format !== FORMAT || !Array.isArray(tiles)) throw new Error('it is not a Gangway dashboard')
  if (tiles.length > MOST_TILES) throw new Error(`it has more than ${MOST_TILES} tiles`)
  return tiles.map((tile, index) => {
    const values = Object.entries(checks).map(([key, check]) => {
      if (!check(tile?.[key] as never)) throw new Error(`tile ${index + 1} has no valid "${key}"`)
      return [key, tile[key]]
    })
    return Object.fromEntries(values)
  })
}
