// Brings a checkout up to date: packages, then the build, then (with --bench) Bun. It installs no system program.
import { spawnSync } from 'node:child_process'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { installBun } from './bun.js'
import { installPackages } from './packages.js'
import { findProgram, installAdvice, programsFor } from './programs.js'

if (!process.features.require_module) {
  const { engines } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'))
  console.error(`Gangway needs Node ${engines.node}; this is ${process.version}`)
  process.exit(1)
}

process.chdir(join(import.meta.dirname, '..'))
const { values } = parseArgs({ options: { bench: { type: 'boolean' } } })

/** @param {string} path */
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) installPackages()

if (spawnSync(process.execPath, ['scripts/build.js', '--if-stale'], { stdio: 'inherit' }).status !== 0) process.exit(1)

if (values.bench) {
  const missing = programsFor('bench').filter((name) => !findProgram(name))
  if (missing.length > 0) {
    console.error(`The benchmark cannot run. ${installAdvice(missing)}`)
    process.exit(1)
  }
  installBun()
}
