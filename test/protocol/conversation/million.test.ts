// A million exchanges in all. model.test.ts has the short run.
import { test } from 'vitest'
import { expectPromisesKept, modes } from './modes.js'

const names = Object.keys(modes)

test.for(names)('%s', { timeout: 180_000 }, (name) => expectPromisesKept(name, 1_000_000 / names.length))
