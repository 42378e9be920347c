#!/usr/bin/env node
// What must happen before anything else is loaded.
import { readFileSync } from 'node:fs'

// To a gateway with a settings file SIGHUP means reload, and that file is yet to be read. No other command starts
// with a flag.
const args = process.argv.slice(2)
if (args[0]?.startsWith('-') && args.some((arg) => /^(-c|--config)/.test(arg))) process.on('SIGHUP', () => {})

// Packages below Fastify load ES modules with require().
if ((process.features as { require_module?: boolean }).require_module) {
  const [{ run }, { exit }] = await Promise.all([import('./run.js'), import('./output.js')])
  await exit(await run(args))
} else {
  const { engines } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'))
  console.error(`gangway: needs Node ${engines.node}, whose require() loads ES modules; this is ${process.version}`)
  process.exitCode = 1
}
