// Who may do what: a slip here would open the gateway, or lock someone out in silence.
import { foldingOf } from '../../protocol/command.js'
import { isLoopback } from './address.js'
import { identityOf } from './memo.js'
import { type Report, suggest } from './problems.js'
import type { Settings, TargetSettings } from './settings.js'

const EXPOSED = `reaches beyond this machine, where anyone could command the listeners. Add one of these to a settings file:
  auth: { keys: [...] }   to ask for a key; \`gangway key\` makes one and prints the settings
  auth: none              to be open on purpose`

export function checkAccess({ listen, targets, auth, roles }: Settings, report: Report): void {
  if (!auth && !isLoopback(listen.host)) report(['listen', 'host'], EXPOSED)

  const keys = typeof auth === 'object' ? auth.keys : []
  const hashes = new Set<string>()
  keys.forEach(({ role, sha256 }, index) => {
    if (!Object.hasOwn(roles, role)) {
      report(['auth', 'keys', index, 'role'], `is not under roles${suggest(role, Object.keys(roles))}`, role)
    }
    if (sha256 && hashes.has(sha256)) report(['auth', 'keys', index], 'has the same key as an earlier entry')
    hashes.add(sha256)
  })

  // Thousands of targets may share their commands, and a role may list thousands.
  const foldedNames = new Map<string, Set<string>>()
  const declares = (target: TargetSettings, name: string): boolean => {
    const fold = foldingOf(target)
    const id = identityOf(target.commands, target.caseSensitive)
    if (!foldedNames.has(id)) foldedNames.set(id, new Set(Object.keys(target.commands ?? {}).map(fold)))
    return foldedNames.get(id)?.has(fold(name)) === true
  }

  for (const [role, { allow }] of Object.entries(roles)) {
    for (const [target, commands] of Object.entries(allow)) {
      const path = ['roles', role, 'allow', target]
      if (target !== '*' && !Object.hasOwn(targets, target)) {
        report(path, `is not under targets${suggest(target, Object.keys(targets))}`)
        continue
      }
      const meant = target === '*' ? Object.values(targets) : [targets[target]]
      // A target that declares no commands may know any.
      if (meant.some((one) => !one?.commands)) continue
      const kinds = [...new Map(meant.map((one) => [identityOf(one?.commands, one?.caseSensitive), one])).values()]
      const declared = (): string[] => [...new Set(kinds.flatMap((one) => Object.keys(one?.commands ?? {})))]
      const cure = meant.some((one) => one?.undeclared === 'allow') ? ": undeclared commands pass only with '*'" : ''
      commands.forEach((name, index) => {
        if (name !== '*' && !kinds.some((one) => one && declares(one, name)))
          report([...path, index], `is not declared${suggest(name, declared()) || cure}`, name)
      })
    }
  }
}
