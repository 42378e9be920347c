// npm run install-programs [-- NAME...]
// Installs system programs with apt: those that are named, or else all that the tests run. Nothing else calls apt or sudo.
import { spawnSync } from 'node:child_process'
import { findProgram, packagesOf, programsFor } from './programs.js'

/** Runs its arguments while Debian's packages may start no service. A policy that the machine has already stays. */
const WITHOUT_SERVICES = `
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
  trap 'rm -f $policy' EXIT
  trap 'exit 1' HUP INT TERM
  printf '#!/bin/sh\\nexit 101\\n' > $policy && chmod 755 $policy || exit 1
fi
"$@"`

/** @param {string[]} command */
function runAsRoot(...command) {
  // Only a terminal can give a password.
  const sudo = process.getuid?.() === 0 ? [] : ['sudo', ...(process.stdin.isTTY ? [] : ['-n'])]
  const [program, ...args] = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', ...command]
  spawnSync(program, args, { stdio: ['ignore', 'ignore', 2] })
}

const known = programsFor('test', 'bench')
const wanted = process.argv.length > 2 ? process.argv.slice(2) : programsFor('test')
const unknown = wanted.filter((name) => !known.includes(name))
if (unknown.length > 0) {
  console.error(`No test or benchmark runs ${unknown.join(', ')}. The programs are: ${known.join(', ')}`)
  process.exit(2)
}

const missing = () => wanted.filter((name) => !findProgram(name))
const packages = packagesOf(missing())
if (packages.length > 0 && findProgram('apt-get')) {
  console.error(`Installing with apt: ${packages.join(' ')}`)
  runAsRoot('apt-get', 'update')
  runAsRoot('sh', '-c', WITHOUT_SERVICES, 'sh', 'apt-get', 'install', '--yes', '--no-install-recommends', ...packages)
}
if (missing().length > 0) {
  console.error(`Not on PATH, and apt could not install them: ${missing().join(', ')}`)
  process.exit(1)
}
