import { test } from 'vitest'
import { codeBlocks, runExample } from '../support/manual.js'

test.each(codeBlocks('pipe.md', 'js').map((code, i) => [i + 1, code]))('example %i of docs/pipe.md', (_, code) =>
  runExample(code),
)
