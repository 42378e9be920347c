// A real OpenID provider on loopback. It rotates refresh tokens, and ends a sign-in whose token is used twice.
import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import { exportJWK, generateKeyPair } from 'jose'
import Provider from 'oidc-provider'
import { onTestFinished } from 'vitest'

export const API = 'https://gangway.example'

async function listen(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

/** With `forApi` the role is in a JWT access token, and otherwise in the ID token. Tokens come from a second origin. */
export async function startProvider({ life = 3600, forApi = false } = {}) {
  let serve: RequestListener
  const handle = (request, response) => (state.away ? response.writeHead(503).end() : serve(request, response))
  const [issuer, tokenOrigin] = [await listen(handle), await listen(handle)]
  const key = await exportJWK((await generateKeyPair('RS256', { extractable: true })).privateKey)
  const state = {
    issuer,
    /** Seconds for which a new token is valid. */
    life,
    away: false,
    /** Accounts that may no longer sign in. */
    locked: new Set(),
    logins: 0,
    renewals: 0,
    revoked: 0,
    jwt: { issuer, jwks: `${issuer}/jwks`, clientId: 'console', audience: forApi ? API : 'console' },
    /** The console's address is known only once the gateway has started. */
    register(url) {
      const client = { client_id: 'console', token_endpoint_auth_method: 'none', redirect_uris: [url] }
      const resourceIndicators = {
        enabled: forApi,
        defaultResource: () => API,
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: 'plant', audience: API, accessTokenFormat: 'jwt' }),
      }
      const provider = new Provider(issuer, {
        clients: [{ ...client, grant_types: ['authorization_code', 'refresh_token'] }],
        jwks: { keys: [key] },
        cookies: { keys: ['signs the cookies of a test'] },
        claims: { openid: forApi ? ['sub'] : ['sub', 'role'] },
        conformIdTokenClaims: false,
        extraTokenClaims: () => ({ role: 'admin' }),
        findAccount: (_context, sub) =>
          state.locked.has(sub) ? undefined : { accountId: sub, claims: () => ({ sub, role: 'admin' }) },
        clientBasedCORS: (_context, origin) => origin === new URL(url).origin,
        features: { devInteractions: { enabled: false }, revocation: { enabled: true }, resourceIndicators },
        renderError: (context, out) => Object.assign(context, { body: out }),
        ttl: {
          AccessToken: () => state.life,
          IdToken: () => state.life,
          RefreshToken: 3600,
          Grant: 3600,
          Session: 3600,
          Interaction: 3600,
        },
      })
      provider.use(async (context, next) => {
        if (context.path.startsWith('/interaction/')) return interact(provider, context, state)
        await next()
        if (context.oidc?.route === 'discovery') context.body.token_endpoint = `${tokenOrigin}/token`
      })
      provider.on('grant.success', ({ oidc }) => oidc.params.grant_type === 'refresh_token' && state.renewals++)
      provider.on('grant.revoked', () => state.revoked++)
      serve = provider.callback()
    },
  }
  return state
}

/** The provider's built-in pages load a font from the internet, so these stand in for them. Consent is given unasked. */
async function interact(provider, context, state) {
  const { req, res, query } = context
  const { prompt, params, session } = await provider.interactionDetails(req, res)
  let result: object
  if (prompt.name === 'consent') {
    const grant = new provider.Grant({ accountId: session.accountId, clientId: params.client_id })
    grant.addOIDCScope(params.scope)
    grant.addResourceScope(API, 'plant')
    result = { consent: { grantId: await grant.save() } }
  } else if (query.name === undefined) {
    context.body = '<!doctype html><form><label>Account <input name="name"></label></form>'
    return
  } else {
    state.logins++
    result = query.name
      ? { login: { accountId: query.name } }
      : { error: 'access_denied', error_description: '<b>No</b>' }
  }
  context.redirect(await provider.interactionResult(req, res, result))
}
