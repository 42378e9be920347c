import type { TargetInfo } from '../../client/index.js'
import { canPin, commandOf, needsArguments } from './draft.js'
import type { Tile } from './tile.js'

type Suggestion = Pick<Tile, 'command' | 'title'> & Partial<Tile>

const MOST = 8

/** For the classic command service, which the built-in listener is. */
const classic: Suggestion[] = [
  { command: 'GETDATETIME', title: 'Server time', every: 1000 },
  { command: 'GETSERVICESTATUS', title: 'SSH service', kind: 'status', args: ['sshd'] },
  { command: 'GETPROCESSLIST', title: 'Number of processes', kind: 'chart', part: 'count', every: 2000, wide: true },
  { command: 'GETPROCESSLIST', title: 'Processes', kind: 'list', every: 2000, wide: true },
]

export function newTile(fields: Pick<Tile, 'target' | 'command'> & Partial<Tile>): Tile {
  const title = [fields.command, ...(fields.args ?? [])].join(' ')
  return { title, kind: 'value', args: [], every: 5000, part: 'reply', wide: false, ...fields }
}

/** A first dashboard, from whatever can be polled without asking the user anything. */
export function starterTiles(targets: TargetInfo[]): Tile[] {
  const tiles = targets.flatMap((target) => {
    const known = classic.filter(({ command }) => canPin(commandOf(target, command)))
    const others = (target.commands ?? [])
      .filter((command) => canPin(command) && !needsArguments(command))
      .filter((command) => !known.some((tile) => commandOf(target, tile.command) === command))
      .map(({ name }) => ({ command: name }))
    return [...known, ...others].map((tile) => newTile({ target: target.name, ...tile }))
  })
  return tiles.slice(0, MOST)
}
