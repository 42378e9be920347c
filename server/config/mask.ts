import { X509Certificate } from 'node:crypto'
import type { RecordSettings } from '../../protocol/dialect/records.js'
import { entryOf } from '../../protocol/template/values/spec.js'
import type { Settings, TargetSettings } from './settings.js'
import { mapWireTexts, settingsPlace } from './wire-texts.js'

const MASK = '***'
/** The keys of a secret value that may give it away. */
const TELLING_KEYS = ['default', 'pattern', 'choices', 'min', 'max', 'md5', 'sha1', 'sha256'] as const

/** A copy of the settings that is safe to print. `masks` says how to show templates that hold a variable's text. */
export function maskSecrets(settings: Settings, masks: ReadonlyMap<unknown, string> = new Map()): Settings {
  const masked = structuredClone(mapWireTexts(settings, settingsPlace, (text) => masks.get(text) ?? text))
  const { listen, targets, auth, cluster } = masked
  maskTls(listen.tls)
  for (const target of Object.values(targets)) {
    // Other targets may share the object, and a certificate can be named only once.
    target.tls &&= { ...target.tls }
    maskTls(target.tls)
    for (const step of target.login) mask(step, 'send', 'expect', 'receive')
    target.hidden &&= [MASK]
    delete target.loginVariables
    target.record &&= target.record.map((entry) => maskRecorded(entry, target))
    for (const { values = {} } of [target, ...Object.values(target.commands ?? {})]) {
      for (const [name, spec] of Object.entries(values)) {
        // A command may call a value secret whose default is the target's, and the other way round.
        const same = [spec, entryOf(target.values, name) ?? spec]
        for (const one of same.some(({ secret }) => secret) ? same : []) mask(one, ...TELLING_KEYS)
      }
    }
    for (const argument of Object.values(target.commands ?? {}).flatMap(({ args }) => args)) {
      if (!argument.secret) continue
      mask(argument, 'pattern')
      argument.choices &&= [MASK]
    }
  }
  if (typeof auth === 'object') {
    // The hash of a weak key gives the key away.
    for (const key of auth.keys) mask(key, 'sha256')
    if (auth.jwt) mask(auth.jwt, 'secret')
    maskTls(auth.jwt)
    if (auth.jwt?.jwks) auth.jwt.jwks = maskUrl(auth.jwt.jwks)
  }
  if (cluster) cluster.redis = maskUrl(cluster.redis)
  if (cluster?.sentinel) mask(cluster.sentinel, 'password')
  maskTls(cluster?.tls)
  return masked
}

function maskRecorded(entry: RecordSettings, { values, commands = {} }: TargetSettings): RecordSettings {
  const isSecret = (name: string): boolean =>
    entryOf(values, name)?.secret === true ||
    Object.values(commands).some(
      (one) => entryOf(one.values, name)?.secret || one.args.some((arg) => arg.secret && arg.name === name),
    )
  const shown = Object.entries(entry.values ?? {}).map(([name, value]) => [name, isSecret(name) ? MASK : value])
  return entry.values ? { ...entry, values: Object.fromEntries(shown) } : entry
}

function mask<Key extends string>(holder: Partial<Record<Key, unknown>>, ...keys: Key[]): void {
  for (const key of keys) if (holder[key] !== undefined) holder[key] = MASK
}

/** A certificate is named, not printed: its file may hold the key too. */
function maskTls(tls: Partial<Record<'ca' | 'clientCa' | 'cert' | 'key', string>> = {}): void {
  mask(tls, 'key')
  for (const name of ['ca', 'clientCa', 'cert'] as const) {
    if (tls[name] === undefined) continue
    const { subject = 'no subject', validTo } = new X509Certificate(tls[name])
    tls[name] = `${subject.replaceAll('\n', ', ')}, until ${validTo}`
  }
}

function maskUrl(text: string): string {
  const url = new URL(text)
  // A user without a password is most often the password, with its colon forgotten.
  if (url.password) url.password = MASK
  else url.username &&= MASK
  url.search &&= MASK
  url.hash = ''
  // A password with a bare / ? or # puts the real host, and part of itself, where they do not belong.
  return text.includes('@') && !url.username && !url.password ? MASK : url.href
}
