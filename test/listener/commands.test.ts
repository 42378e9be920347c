import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { localTime } from '../../server/listener/clock.js'
import { findProgram } from '../support/programs.js'
import { ask, dial, startListener } from './client.js'

const sleep = findProgram('sleep')
let folder = ''

// The folder is the whole PATH, so the only service manager within reach is the one that a test puts there.
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'gangway-'))
  vi.stubEnv('PATH', folder)
  return () => {
    vi.unstubAllEnvs()
    rmSync(folder, { recursive: true })
  }
})

async function runProcess(name) {
  symlinkSync(sleep, join(folder, name))
  const child = spawn(join(folder, name), ['60'])
  onTestFinished(() => void child.kill())
  await once(child, 'spawn')
  return child
}

/** Returns a function that gives the arguments of the latest run. */
function installProgram(name, output, status = 0) {
  const record = join(folder, 'arguments')
  const script = `#!/bin/sh\nprintf '%s\\n' "$@" > '${record}'\nprintf '%s' '${output}'\nexit ${status}\n`
  writeFileSync(join(folder, name), script, { mode: 0o755 })
  return () => (existsSync(record) ? readFileSync(record, 'utf8').trimEnd().split('\n') : undefined)
}

function pretendPlatform(value) {
  const real = Object.getOwnPropertyDescriptor(process, 'platform')
  Object.defineProperty(process, 'platform', { value })
  onTestFinished(() => void Object.defineProperty(process, 'platform', real))
}

const call = async (command) => ask((await startListener()).port, `${command}<EOF>`)

describe('the time', () => {
  test('GETDATETIME is now, with an offset', async () => {
    const before = Date.now() - 1000
    const reply = await call('GETDATETIME')
    expect(reply).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d$/)
    expect(Date.parse(reply)).toBeGreaterThan(before)
    expect(Date.parse(reply)).toBeLessThanOrEqual(Date.now())
  })

  test.each([
    ['UTC', '2026-01-01T01:02:03+00:00'],
    ['Asia/Kathmandu', '2026-01-01T06:47:03+05:45'],
    ['America/St_Johns', '2025-12-31T21:32:03-03:30'],
  ])('is local in %s', (zone, expected) => {
    vi.stubEnv('TZ', zone)
    expect(localTime(new Date('2026-01-01T01:02:03.900Z'))).toBe(expected)
  })

  test('the clock port pushes it once a second, ten times, unterminated', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] })
    onTestFinished(() => void vi.useRealTimers())
    const start = Date.now()
    const { listener } = await startListener({ clockPort: 0 })
    const { socket, ended } = await dial(listener.clockPort)
    await once(socket, 'data')
    vi.advanceTimersByTime(15_000)
    expect(await ended).toBe(Array.from({ length: 10 }, (_, i) => localTime(new Date(start + i * 1000))).join(''))
    expect(vi.getTimerCount()).toBe(0)
  })

  test('stopping does not wait for the clock', async () => {
    const { listener } = await startListener({ clockPort: 0 })
    const { socket, ended } = await dial(listener.clockPort)
    await once(socket, 'data')
    await listener.stop()
    expect((await ended).length).toBeLessThan(10 * localTime().length)
  })
})

describe.runIf(process.platform === 'linux')('GETPROCESSLIST', () => {
  test('lists real processes by their whole names, sorted', async () => {
    await runProcess('a-name-longer-than-the-kernel-keeps')
    await runProcess('odd) R (name')
    const names = (await call('GETPROCESSLIST')).split('##')
    expect(names).toEqual(expect.arrayContaining(['a-name-longer-than-the-kernel-keeps', 'odd) R (name']))
    expect(names).toEqual(names.toSorted())
  })

  test('a name cannot add an item or end the reply', async () => {
    await runProcess('#a##b<EOF>#')
    expect((await call('GETPROCESSLIST')).split('##')).toContain('?a?#b?EOF>?')
  })

  test.each([
    ['win32', 'tasklist', '"svchost.exe","4","Services"\r\n"System Idle Process","0","Services"\r\n'],
    ['darwin', 'ps', 'svchost\nSystem Idle Process  \n'],
  ])('on %s reads what %s prints', async (platform, program, output) => {
    pretendPlatform(platform)
    installProgram(program, output)
    expect(await call('GETPROCESSLIST')).toBe('System Idle Process##svchost')
  })
})

describe.runIf(process.platform === 'linux')('GETSERVICESTATUS', () => {
  test.each([
    ['active', 'running', 'Running'],
    ['reloading', 'running', 'Running'],
    ['inactive', 'running', 'Stopped'],
    ['failed', 'running', 'Stopped'],
    ['activating', 'running', 'StartPending'],
    ['deactivating', 'running', 'StopPending'],
    ['active', 'freezing', 'PausePending'],
    ['active', 'frozen', 'Paused'],
    ['active', 'frozen-by-parent', 'Paused'],
    ['active', 'thawing', 'ContinuePending'],
  ])('a unit that is %s and %s is %s', async (active, freezer, expected) => {
    const given = installProgram('systemctl', `LoadState=loaded\nActiveState=${active}\nFreezerState=${freezer}\n`)
    expect(await call('GETSERVICESTATUS##pump')).toBe(expected)
    expect(given().slice(-2)).toEqual(['--', 'pump.service'])
  })

  test.each([
    ['win32', 'sc.exe', '  TYPE : 1  KERNEL_DRIVER\r\n  STATE : 7  PAUSED\r\n', 'Paused'],
    ['darwin', 'launchctl', '{\n\t"PID" = 412;\n};', 'Running'],
    ['darwin', 'launchctl', '{\n\t"LastExitStatus" = 0;\n};', 'Stopped'],
  ])('on %s reads what %s prints', async (platform, program, output, expected) => {
    pretendPlatform(platform)
    installProgram(program, output)
    expect(await call('GETSERVICESTATUS##pump')).toBe(expected)
  })

  test.each([
    ['is absent', () => {}],
    ['fails', () => installProgram('systemctl', '', 1)],
    ['does not know the name', () => installProgram('systemctl', 'LoadState=not-found\nActiveState=inactive\n')],
  ])('looks for a process when the manager %s', async (_, install) => {
    install()
    const name = `pump${process.pid}`
    const child = await runProcess(name)
    expect(await call(`GETSERVICESTATUS##${name.toUpperCase()}`)).toBe('Running')
    child.kill()
    await once(child, 'exit')
    expect(await call(`GETSERVICESTATUS##${name}`)).toBe('Unknown')
  })

  test.each(['--version', '-H', 'a;b', '$(a)', '`a`', '*', '../a', '\\\\a', 'a\nb', 'a\0b'])(
    'the name %j reaches no program',
    async (name) => {
      const given = installProgram('systemctl', 'LoadState=loaded\nActiveState=active\n')
      expect(await call(`GETSERVICESTATUS##${name}`)).toBe('Unknown')
      expect(given()).toBeUndefined()
    },
  )

  test('says when the name is missing', async () => {
    expect(await call('GETSERVICESTATUS')).toBe('ERROR##GETSERVICESTATUS needs the name of a service')
  })
})
