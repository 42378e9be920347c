import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'
import { describeWith } from '../support/programs.js'
import { temporaryFolder } from '../support/servers.js'

const filler = [process.execPath, join(import.meta.dirname, 'filler.js')]
const recovered = { failing: 'write', readable: true, stored: 4000, causes: ['the disk of the data folder is full'] }
const run = async (program, ...args) => JSON.parse((await promisify(execFile)(program, args)).stdout)

/** On a real file system of that size, which only this process sees. */
function onDisk(size, ...args) {
  const disk = temporaryFolder()
  const mount = `mount -t tmpfs -o size=${size} none "$0" && exec "$@"`
  return run('unshare', '--map-root-user', '--mount', 'sh', '-c', mount, disk, ...filler, join(disk, 'data'), ...args)
}

describeWith(['unshare', 'prlimit'], 'history that has filled its disk, and has then expired', () => {
  it.each(['2m', '8m'])('makes room on a disk of %s', async (size) => {
    expect(await onDisk(size)).toEqual(recovered)
  })

  it('makes room after a restart, when others have taken the last byte', async () => {
    expect(await onDisk('8m', 'others')).toEqual(recovered)
  })

  it('makes room under a limit on the size of files', async () => {
    expect(await run('prlimit', '--fsize=2000000', ...filler, join(temporaryFolder(), 'data'))).toEqual(recovered)
  })
})
