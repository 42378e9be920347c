import { readdir, readFile } from 'node:fs/promises'
import { basename } from 'node:path'
import { outputOf } from './program.js'

/** Linux keeps this many bytes of a process's name. */
const KERNEL_NAME = 15

/** The name of every running process, once for each. */
export async function processNames(): Promise<string[]> {
  if (process.platform === 'linux') return fromProc()
  if (process.platform === 'win32') {
    const table = await outputOf('tasklist', '/fo', 'csv', '/nh')
    return [...table.matchAll(/^"(.+?)(?:\.exe)?",/gim)].map((row) => row[1] as string)
  }
  const lines = (await outputOf('ps', '-A', '-c', '-o', 'comm=')).split('\n')
  return lines.map((line) => line.trim()).filter(Boolean)
}

/** Needs no `ps`, which containers often lack. One file at a time, however many processes there are. */
async function fromProc(): Promise<string[]> {
  const names: string[] = []
  for (const entry of await readdir('/proc')) {
    // A process may end between the listing and the read.
    const name = /^\d+$/.test(entry) && (await nameOf(entry).catch(() => undefined))
    if (name) names.push(name)
  }
  return names
}

async function nameOf(pid: string): Promise<string | undefined> {
  const [, name = '', state] = /\((.*)\) (\S)/s.exec(await readFile(`/proc/${pid}/stat`, 'utf8')) ?? []
  if (state === 'Z') return undefined
  if (Buffer.byteLength(name) < KERNEL_NAME) return name
  // A process that renames itself may put its arguments in the first word; those are not for clients.
  const program = basename((await readFile(`/proc/${pid}/cmdline`, 'utf8')).split(/[\0 ]/, 1)[0] as string)
  return program.startsWith(name) ? program : name
}
