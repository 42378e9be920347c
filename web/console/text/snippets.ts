// A call as code to paste elsewhere. The token is never in it.
import type { CallParams } from '../../client/index.js'

const shellWord = (text: string) => `'${text.replaceAll("'", "'\\''")}'`

export function asCurl(url: string, { target, ...params }: CallParams, signedIn: boolean): string {
  return [
    `curl --globoff ${shellWord(`${url}api/targets/${encodeURIComponent(target)}/call`)}`,
    ...(signedIn ? ['-H "Authorization: Bearer $GANGWAY_TOKEN"'] : []),
    "-H 'Content-Type: application/json'",
    `--data ${shellWord(JSON.stringify(params))}`,
  ].join(' \\\n  ')
}

export function asJavaScript(url: string, params: CallParams, signedIn: boolean): string {
  const keys = Object.entries(params).map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
  return [
    `const { connect } = await import(${JSON.stringify(`${url}client.js`)})`,
    `const gateway = connect(${JSON.stringify(url)}${signedIn ? ', { token: "<token>" }' : ''})`,
    `console.log(await gateway.call({ ${keys.join(', ')} }))`,
    'gateway.close()',
  ].join('\n')
}
