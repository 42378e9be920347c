import { expect, onTestFinished, test } from 'vitest'
import { serveYaml } from '../interop/recipe.js'
import { codeBlocks, replacing, runExample } from '../support/manual.js'
import { startListener } from './client.js'

test('the example of docs/listener.md', () => runExample(codeBlocks('listener.md', 'js')[0]))

test('its target logs in, and tells pushes from replies', async () => {
  const START = ([pump], client) => client.push(`NOTE##starting ${pump}`) && 'OK'
  const login = { user: 'ops', password: 'sesame' }
  const { listener, port } = await startListener({ keepAlive: true, login, commands: { START } })
  const yaml = replacing(codeBlocks('listener.md', 'yaml')[0], { 15000: port })
  const client = (await serveYaml(yaml, { environment: { PUMPS_PASSWORD: 'sesame' } })).newClient()
  const events = []
  const subscription = client.subscribe({ target: 'pumps' }, ({ text }) => events.push(text))
  onTestFinished(() => subscription.close())
  expect((await client.call({ target: 'pumps', command: 'START', args: ['north'] })).text).toBe('OK')
  listener.broadcast('STATE##north##on')
  await expect.poll(() => events).toEqual(expect.arrayContaining(['NOTE##starting north', 'STATE##north##on']))
})
