import { buildGateway } from '../../server/gateway.js'
import { connect } from '../../web/client/index.js'
import { onTestFinished } from '../support/concurrent.js'
import { codeBlocks, replacing, runExample, settingsOf } from '../support/manual.js'

/** A gateway that runs the text of a settings file. `url` ends in a slash. */
export async function serveYaml(yaml, options = {}) {
  const gateway = await buildGateway(settingsOf(yaml, options))
  onTestFinished(() => gateway.close())
  const url = await gateway.listen()
  const newClient = () => {
    const client = connect(url)
    onTestFinished(() => client.close())
    return client
  }
  return { url, port: Number(new URL(url).port), newClient }
}

/** The recipe's own settings, with the server's address in place of the usual one. */
export async function serveRecipe(heading, server, { page = 'recipes.md', ...options } = {}) {
  const [yaml] = codeBlocks(page, 'yaml', heading)
  const usual = /address: (\S+)/.exec(yaml)[1]
  const gateway = await serveYaml(replacing(yaml, { [usual]: server.address }), options)
  const [example] = codeBlocks(page, 'js', heading)
  return { ...gateway, runExample: () => runExample(replacing(example, { ':8080': `:${gateway.port}` })) }
}
