// `targetChanges`: the list of targets once, and from then on only the states that have changed.
// One journal serves all clients, so the targets are compared once however many ask, and a client costs no memory.
import { randomBytes } from 'node:crypto'
import { performance } from 'node:perf_hooks'
import type { TargetChanges, TargetInfo, TargetStatus } from '../../../protocol/messages.js'
import type { Grants } from '../../policy/grants.js'
import type { Target } from '../../targets/target.js'

/** After a comparison, the journal rests for this many milliseconds a target, up to a second. */
const REST = 0.1
const LONGEST_REST = 1000

interface Row {
  target: Target
  /** The status as it was last seen. */
  seen: string
  changedAt: number
}

/** A reload makes a new map of targets, and so a new journal. */
const journals = new WeakMap<Map<string, Target>, Journal>()

export function targetChanges(targets: Map<string, Target>, grants: Grants, after?: string): Changes {
  const journal = journals.get(targets) ?? new Journal(targets)
  journals.set(targets, journal)
  return journal.since(after, grants)
}

/** Whether `targetChanges` will give changes alone, and not the whole list. */
export function isCurrent(targets: Map<string, Target>, grants: Grants, after?: string): boolean {
  return journals.get(targets)?.timeOf(after, grants) !== undefined
}

type Changes = Omit<TargetChanges, 'sessions'>

/** All but what only a reload can change. */
function statusOf({ name, state, load, stray }: TargetInfo): TargetStatus {
  return { name, state, load, stray }
}

/** Must cover all that `Grants.describe` can put into a status. */
const snapshot = ({ status, stray }: Target): string => JSON.stringify([status, stray])

class Journal {
  private readonly rows: Row[]
  /** The rows that have ever changed, in the order in which they last did. */
  private changed: Row[] = []
  /** Opens each cursor. A role's view has its own, so a cursor from another role or journal is not taken. */
  private readonly views = new WeakMap<Grants, string>()
  /** Rises with time, not with changes, so a cursor tells nothing of targets that its holder may not see. */
  private clock = 0
  private restsUntil = 0

  constructor(targets: Map<string, Target>) {
    this.rows = Array.from(targets.values(), (target) => ({
      target,
      seen: snapshot(target),
      changedAt: 0,
    }))
  }

  /** Undefined for a cursor that this journal has not given to this role. */
  timeOf(cursor: string | undefined, grants: Grants): number | undefined {
    const [, view, time] = /^(\w+)-(\d+)$/.exec(cursor ?? '') ?? []
    return view === this.views.get(grants) && Number(time) <= this.clock ? Number(time) : undefined
  }

  since(after: string | undefined, grants: Grants): Changes {
    const view = this.views.get(grants) ?? randomBytes(6).toString('hex')
    this.views.set(grants, view)
    const time = this.timeOf(after, grants)
    const continues = time !== undefined
    if (continues && performance.now() >= this.restsUntil) {
      this.compare(this.rows)
      this.restsUntil = performance.now() + Math.min(this.rows.length * REST, LONGEST_REST)
    }
    const rows = continues
      ? this.changed.slice(this.changed.findLastIndex(({ changedAt }) => changedAt <= time) + 1)
      : this.rows
    // The journal must know each status that a client is told, or a change back from it would go unnoticed.
    this.compare(rows)
    const described = grants.describe(rows.map(({ target }) => target))
    const cursor = `${view}-${this.clock}`
    return continues ? { cursor, changed: described.map(statusOf) } : { cursor, targets: described, changed: [] }
  }

  private compare(rows: Row[]): void {
    const now = Math.max(this.clock + 1, Math.floor(performance.now()))
    const fresh: Row[] = []
    for (const row of rows) {
      const status = snapshot(row.target)
      if (status === row.seen) continue
      row.seen = status
      row.changedAt = now
      fresh.push(row)
    }
    this.clock = now
    if (fresh.length > 0) this.changed = this.changed.filter(({ changedAt }) => changedAt < now).concat(fresh)
  }
}
