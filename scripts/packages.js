import { spawnSync } from 'node:child_process'

const FLAGS = [
  // The npm that runs this hands down its own flags, such as those of `npm install --global` or `npm pack --dry-run`.
  '--global=false --dry-run=false --json=false --include=dev --include=optional',
  '--loglevel=error --no-audit --no-fund',
  '--ignore-scripts',
]

/** Installs what package-lock.json lists, or ends the process. */
export function installPackages() {
  console.error('Installing packages')
  const { status } = spawnSync(`npm ci ${FLAGS.join(' ')}`, { shell: true, stdio: ['ignore', 'ignore', 2] })
  if (status !== 0) process.exit(1)
}
