// Builds dist/. With --if-stale, only when a source file is newer than the last build.
import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { writeClientTypes } from './client-types.js'
import { installPackages } from './packages.js'

process.chdir(join(import.meta.dirname, '..'))
const stamp = 'dist/.built'
const compiler = 'node_modules/typescript/bin/tsc'

function isStale() {
  if (!existsSync(stamp)) return true
  const built = statSync(stamp).mtimeMs
  const sources = ['presets', 'protocol', 'server', 'web'].flatMap((folder) => [
    folder,
    ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
  ])
  return [...sources, 'package.json', 'tsconfig.json', 'vite.config.ts'].some((path) => statSync(path).mtimeMs > built)
}

/** @param {string} program @param {string[]} args */
function run(program, ...args) {
  // Standard output belongs to the caller: `npm pack --json` parses it.
  const { status } = spawnSync(process.execPath, [program, ...args], { stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(1)
}

if (!process.argv.includes('--if-stale') || isStale()) {
  // `npm pack` in a fresh clone, and a global install from git, come here without the build tools. After
  // `--omit=optional` the tools lack their native parts.
  if (spawnSync(process.execPath, [compiler, '--version']).status !== 0) installPackages()
  console.error('Building Gangway')
  rmSync('dist', { recursive: true, force: true })
  run(compiler)
  run('node_modules/vite/bin/vite.js', 'build', '--logLevel', 'warn')
  run('node_modules/vite/bin/vite.js', 'build', '--logLevel', 'warn', '--mode', 'client')
  writeClientTypes()
  cpSync('presets', 'dist/presets', { recursive: true })
  chmodSync('dist/server/cli/main.js', 0o755)
  writeFileSync(stamp, '')
}
