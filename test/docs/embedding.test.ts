import { test } from 'vitest'
import { startListener } from '../listener/client.js'
import { codeBlocks, replacing, runExample } from '../support/manual.js'

test.each(codeBlocks('embedding.md', 'js').map((code, i) => [i + 1, code]))(
  'example %i of docs/embedding.md',
  async (_, code) => {
    const { port } = await startListener({ commands: { START: () => 'OK' } })
    await runExample(replacing(code, { ':15000': `:${port}` }))
  },
)
