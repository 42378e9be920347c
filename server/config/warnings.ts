// Settings that work, though hardly as they were meant to.
import { spellAddress } from './address.js'
import type { Problem } from './problems.js'
import type { Settings } from './settings.js'

export function warningsFor(settings: Settings): Problem[] {
  return [...sharedAddresses(settings), ...looseAccess(settings), ...unnameableCommands(settings)]
}

function* sharedAddresses({ targets }: Settings): Generator<Problem> {
  const owners = new Map<string, string>()
  for (const [name, target] of Object.entries(targets)) {
    const addresses = target.address.map((address) => spellAddress(address).replace(/^localhost:/, '127.0.0.1:'))
    const owner = addresses.map((address) => owners.get(address)).find(Boolean)
    if (owner) {
      const message = `is also the address of "${owner}". maxConnections counts per target, so the listener may see their sum`
      yield { path: ['targets', name, 'address'], message }
    }
    for (const address of addresses) owners.set(address, owners.get(address) ?? name)
  }
}

function* looseAccess({ auth, roles }: Settings): Generator<Problem> {
  if (typeof auth !== 'object') {
    if (Object.keys(roles).length > 0) {
      yield {
        path: ['roles'],
        message: 'restrict nobody without keys or jwt under auth: every caller may do everything',
      }
    }
  } else if (auth.jwt?.jwks && !auth.jwt.audience) {
    yield { path: ['auth', 'jwt'], message: 'has no audience, so tokens made for other applications are accepted too' }
  }
}

function* unnameableCommands({ roles, targets }: Settings): Generator<Problem> {
  for (const [role, { allow }] of Object.entries(roles)) {
    for (const [name, commands] of Object.entries(allow)) {
      const target = targets[name]
      if (!target || commands.length === 0 || commands.includes('*')) continue
      if (target.encoding === 'binary' || (target.separator === undefined && !target.commands)) {
        const message =
          "allows nothing: a target that is binary or has no separator has no named commands, and needs '*'"
        yield { path: ['roles', role, 'allow', name], message }
      }
    }
  }
}
