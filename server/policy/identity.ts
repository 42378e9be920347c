import { createHash, timingSafeEqual } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose'
import { GangwayError } from '../../protocol/errors.js'
import type { JwtSettings, Settings } from '../config/settings.js'
import { Grants } from './grants.js'

export interface Identity {
  name: string
  role: string
  grants: Grants
  /** Whose allowance of calls it spends. Absent: that of its address. */
  account?: string
  /** Milliseconds since the epoch. */
  expires?: number
}

const ANONYMOUS: Identity = { name: 'anonymous', role: 'admin', grants: Grants.everything }
const JWT_SHAPE = /^[\w-]+\.[\w-]+\.[\w-]*$/

const refuse = (message: string): GangwayError => new GangwayError('unauthenticated', message)

/** Turns tokens into identities, under one version of the settings. */
export class Identities {
  /** Who a caller without a token is, on an open gateway. */
  readonly anonymous: Identity | undefined
  private readonly roles: Map<string, Grants>
  private readonly keys: { digest: Buffer; identity: Identity }[]
  private readonly jwt: { settings: JwtSettings; key: JWTVerifyGetKey } | undefined

  /** `guarded`: the embedding app identifies callers. `before` lends its fetched keys, if they still apply. */
  constructor({ auth, roles }: Settings, guarded: boolean, before?: Identities) {
    const { keys, jwt } = typeof auth === 'object' ? auth : { keys: [], jwt: undefined }
    this.anonymous = typeof auth === 'object' || guarded ? undefined : ANONYMOUS
    this.roles = new Map(Object.entries(roles).map(([name, role]) => [name, new Grants(role)]))
    this.keys = keys.map(({ name, role, sha256 }) => ({
      digest: Buffer.from(sha256, 'hex'),
      identity: this.identity('key', name, role),
    }))
    const unchanged = isDeepStrictEqual(before?.jwt?.settings, jwt)
    this.jwt = unchanged ? before?.jwt : jwt && { settings: jwt, key: keyOf(jwt) }
  }

  identity(kind: 'key' | 'jwt' | 'app', name: string, role: string): Identity {
    return { name, role, grants: this.roles.get(role) ?? Grants.nothing, account: `${kind}:${name}` }
  }

  /** Throws `unauthenticated`, or `busy` when the token cannot be checked. No message holds any part of the token. */
  async verify(token: string): Promise<Identity> {
    if (this.anonymous) return this.anonymous
    const digest = createHash('sha256').update(token).digest()
    let found: Identity | undefined
    for (const key of this.keys) if (timingSafeEqual(key.digest, digest)) found = key.identity
    if (found) return found
    if (!this.jwt || !JWT_SHAPE.test(token)) throw refuse('The token is not valid')
    const { key, settings } = this.jwt
    const { issuer, audience, algorithms, roleClaim } = settings
    const { payload } = await jwtVerify(token, key, { issuer, audience, algorithms, requiredClaims: ['exp'] }).catch(
      (error: unknown) => Promise.reject(explain(error)),
    )
    const claimed = [claimOf(payload, roleClaim)].flat().filter((role) => typeof role === 'string')
    const role = claimed.find((name) => this.roles.has(name)) ?? claimed[0] ?? ''
    const name = typeof payload.sub === 'string' ? payload.sub : 'unnamed'
    return { ...this.identity('jwt', name, role), expires: (payload.exp as number) * 1000 }
  }
}

function keyOf({ jwks, secret }: JwtSettings): JWTVerifyGetKey {
  if (jwks === undefined) return async () => Buffer.from(secret as string)
  const keySet = createRemoteJWKSet(new URL(jwks))
  return (header, token) =>
    keySet(header, token).catch((error: unknown) => {
      const tokensFault = [errors.JWKSNoMatchingKey, errors.JWKSMultipleMatchingKeys, errors.JOSENotSupported]
      if (tokensFault.some((kind) => error instanceof kind)) throw error
      throw new GangwayError('busy', 'The token cannot be checked: the signing keys could not be fetched')
    })
}

/** A claim by its whole name, such as a URL, or else by a path with dots, such as `realm_access.roles`. */
function claimOf(payload: JWTPayload, name: string): unknown {
  const step = (value: unknown, key: string): unknown => (value as Record<string, unknown> | null | undefined)?.[key]
  return payload[name] ?? name.split('.').reduce(step, payload)
}

function explain(error: unknown): GangwayError {
  if (error instanceof GangwayError) return error
  if (error instanceof errors.JWTExpired) return refuse('The token has expired')
  if (error instanceof errors.JWTClaimValidationFailed) {
    return refuse(`The token's "${error.claim}" claim is ${error.reason === 'missing' ? 'missing' : 'not accepted'}`)
  }
  return refuse('The token is not valid')
}
