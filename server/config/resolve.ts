// From settings as written to settings as the gateway uses them.
import { createHash } from 'node:crypto'
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { checkAccess } from './access-checks.js'
import { isSafeUrl } from './address.js'
import { reservedNames } from './bounds.js'
import { readCertificates } from './certificates.js'
import { resolveCluster } from './cluster.js'
import { Files } from './files.js'
import { Memo } from './memo.js'
import { parseWith } from './parse.js'
import { checkPaths } from './paths.js'
import { type Problem, type Report, SettingsError } from './problems.js'
import { TargetResolver } from './resolve-targets.js'
import {
  keySetAlgorithms,
  type Parsed,
  type SettingsInput,
  type SettingsWithPresets,
  secretAlgorithms,
  settingsOutline,
} from './schema.js'
import { defaultData, defaultLimits, type Settings } from './settings.js'
import { atOnce, type Steps } from './steps.js'
import { isSection } from './values.js'

export { SettingsError, type SettingsInput, type SettingsWithPresets }

export interface Resolution {
  settings: Settings
  /** Gives later findings about `settings` the file, line and column that they stem from. */
  place(problems: readonly Problem[]): Problem[]
}

/** Throws a `SettingsError` that lists every fault. Relative paths start at `folder`. Reloads share a `memo`. */
export function resolveSettings(
  input: SettingsInput | SettingsWithPresets,
  folder: string = process.cwd(),
  memo: Memo = new Memo(),
): Settings {
  return atOnce(memo.load(resolveFrom(input, folder, new Files(process.env, new Set(), memo)))).settings
}

/** Reads presets through `files`, which may hold the file that `input` came from. */
export function* resolveFrom(input: unknown, folder: string, files: Files): Steps<Resolution> {
  const { targets, presets } = isSection(input) ? input : ({} as Record<string, unknown>)
  const resolver = new TargetResolver(isSection(presets) ? presets : {}, folder, files)
  yield* resolver.read(isSection(targets) ? targets : {})
  const outline = parseWith(settingsOutline, input)
  const faults = [...reservedNames(input), ...outline.problems, ...resolver.problems]
  if (!outline.data || faults.length > 0) throw new SettingsError(files.place(faults))

  const { listen, auth, roles, limits, audit, logLevel, cluster } = outline.data
  const data = outline.data.data ?? (folder === process.cwd() ? undefined : defaultData)
  const problems: Problem[] = []
  const report: Report = (path, message, value) => problems.push({ path, message, value })
  // Raising maxClients behind a proxy should not meet a second limit that nobody set.
  const maxClientsPerAddress = Math.max(limits?.maxClients ?? 0, defaultLimits.maxClientsPerAddress)
  const settings: Settings = {
    listen: resolveListen(listen, folder, report, files.paths),
    targets: yield* resolver.resolve(problems),
    ...(auth && { auth: resolveAuth(auth, folder, report, files.paths) }),
    roles,
    limits: { ...defaultLimits, maxClientsPerAddress, ...limits },
    audit: audit ?? typeof auth === 'object',
    logLevel,
    ...(cluster && { cluster: resolveCluster(cluster, folder, report, files.paths) }),
    ...(data && { data: { ...data, path: resolve(folder, data.path) } }),
  }
  checkAccess(settings, report)
  checkPaths(settings, report)
  const place: Resolution['place'] = (found) => files.place(resolver.trace(found))
  if (problems.length > 0) throw new SettingsError(place(problems))
  return { settings, place }
}

function resolveListen(
  given: Parsed['listen'],
  folder: string,
  report: Report,
  paths: Set<string>,
): Settings['listen'] {
  const listen = { ...given }
  if (given.tls) listen.tls = readCertificates(given.tls, ['listen', 'tls'], folder, report, paths)
  if (given.static !== undefined) {
    listen.static = resolve(folder, given.static)
    if (!isFolder(listen.static)) report(['listen', 'static'], 'is no folder', given.static)
  }
  return listen
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory()
  } catch {
    return false
  }
}

function resolveAuth(
  auth: NonNullable<Parsed['auth']>,
  folder: string,
  report: Report,
  paths: Set<string>,
): Settings['auth'] {
  if (auth === 'none') return auth
  const { jwt } = auth
  if (!auth.keys && !jwt) report(['auth'], 'needs keys or jwt; to be open on purpose, write `auth: none`')
  const keys = (auth.keys ?? []).map(({ name, key, sha256, role }, index) => {
    if (!key === !sha256) report(['auth', 'keys', index], 'needs either key or sha256')
    return { name, sha256: key ? createHash('sha256').update(key).digest('hex') : (sha256 ?? ''), role }
  })
  if (!jwt) return { keys }
  const usable = jwt.secret ? secretAlgorithms : keySetAlgorithms
  const { algorithms = [...usable] } = jwt
  if (!jwt.jwks === !jwt.secret) report(['auth', 'jwt'], 'needs either jwks or secret')
  else if (algorithms.length === 0 || algorithms.some((name) => !usable.includes(name))) {
    report(['auth', 'jwt', 'algorithms'], `with ${jwt.secret ? 'secret' : 'jwks'}, choose from ${usable.join(', ')}`)
  }
  if (jwt.ca && !/^https:/i.test(jwt.jwks ?? ''))
    report(['auth', 'jwt', 'ca'], 'has no meaning without an https:// jwks')
  if (jwt.clientId && !(jwt.jwks && isSafeUrl(jwt.issuer ?? ''))) {
    report(['auth', 'jwt', 'clientId'], "needs jwks, and the provider's https:// URL as issuer")
  }
  if (jwt.scope && !jwt.clientId) report(['auth', 'jwt', 'scope'], 'has no meaning without clientId')
  if (jwt.audienceClaim && !jwt.audience) report(['auth', 'jwt', 'audienceClaim'], 'checks nothing without audience')
  return { keys, jwt: { ...readCertificates(jwt, ['auth', 'jwt'], folder, report, paths), algorithms } }
}
