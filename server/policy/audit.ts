import { performance } from 'node:perf_hooks'
import { GangwayError } from '../../protocol/errors.js'
import type { Log } from '../log.js'
import type { Attempt } from './attempt.js'
import type { After } from './chain.js'

/** What is plainly a name. Anything else in its place may be a secret that was typed with the wrong separator. */
const NAME = /^[\w.*?/-]{1,32}(?=$|[\s:=,;|#(])/
const NONE = [] as const

function commandOf({ declared, command, target }: Attempt): string | undefined {
  if (declared) return declared.info.name
  if (command === undefined) return undefined
  for (const [name, { info }] of target?.dialect.commands ?? NONE) {
    // Without its separator, a secret would pass for the end of the name.
    if (command.startsWith(name) && info.args.some(({ secret }) => secret)) return `${info.name}***`
  }
  return (target?.dialect.named && NAME.exec(command)?.[0]) || '(unnamed)'
}

/** One line for every attempt. Arguments and replies are never logged. */
export function audit(log: Log): After {
  return (attempt, outcome) => {
    const error = outcome instanceof GangwayError ? outcome : undefined
    log.info(
      {
        kind: attempt.kind,
        who: attempt.identity?.name,
        role: attempt.identity?.role,
        from: attempt.caller.address,
        target: attempt.shownTarget,
        command: commandOf(attempt),
        outcome: error?.reason ?? 'ok',
        sent: error?.sent ?? attempt.kind === 'call',
        ms: Math.round((performance.now() - attempt.startedAt) * 100) / 100,
      },
      'audit',
    )
  }
}
