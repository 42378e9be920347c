import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { addressFrom } from '../../server/cli/arguments.js'
import { startSetup as serveSetup, Workbench } from '../../server/setup/index.js'
import { ask } from '../policy/guarded.js'
import { startCli } from '../support/cli.js'
import { temporaryFolder } from '../support/servers.js'

const WAIT = 200

/** What `gangway setup` serves, inside the test's process. */
async function inProcess(address, file, env = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value)
  onTestFinished(() => void vi.unstubAllEnvs())
  const setup = await serveSetup(new Workbench(addressFrom(address), file, { wait: WAIT }), 0)
  onTestFinished(() => setup.close())
  return setup
}

export const asCommand = (address, file, env) =>
  startCli(['setup', address, file, '--port', '0', '--wait', `${WAIT}`], env)

/** The setup of a listener, on a file that holds `text`, or on none. */
export async function startSetup({ address }, text?, { env = {}, start = inProcess } = {}) {
  const folder = temporaryFolder()
  const file = join(folder, 'gangway.yaml')
  if (text !== undefined) writeFileSync(file, text, { mode: 0o640 })
  const { url } = await start(address, file, env)
  const [base, code] = url.split('#describe?setup=')
  async function signIn() {
    const { key: token } = (await ask(`${base}api/setup/session`, { body: { code } })).json
    return (path, body?) => ask(`${base}api/${path}`, { token, body })
  }
  return {
    url,
    base,
    code,
    folder,
    file,
    signIn,
    read: () => (existsSync(file) ? readFileSync(file, 'utf8') : undefined),
  }
}
