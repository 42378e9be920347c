import { createHash, randomBytes } from 'node:crypto'
import { stringify } from 'yaml'
import { Failure, print } from './output.js'

export function runKey({ name, role }: { name: string; role: string }): void {
  if (!name.trim() || !role.trim()) throw new Failure('--name and --role cannot be empty', 2)
  const key = `gw_${randomBytes(32).toString('base64url')}`
  const sha256 = createHash('sha256').update(key).digest('hex')
  const settings = { auth: { keys: [{ name, sha256, role }] }, roles: { [role]: { allow: { '*': ['*'] } } } }
  print(`The key, shown this once. Clients present it as their token:\n\n${key}\n`)
  print('For the settings file, which needs only its hash. Narrow `allow` to what the holder needs:\n')
  print(stringify(settings, { singleQuote: true }).trimEnd())
}
