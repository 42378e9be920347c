import { processNames } from './processes.js'
import { outputOf } from './program.js'

/** In the order of Windows' state numbers, from 1. */
const STATUSES = [
  'Stopped',
  'StartPending',
  'StopPending',
  'Running',
  'ContinuePending',
  'PausePending',
  'Paused',
] as const

type Status = (typeof STATUSES)[number]

/** Nothing that a service manager reads as an option, a path, a pattern or another machine. */
const PLAIN_NAME = /^\w[\w .:@$+-]{0,255}$/

const SYSTEMD_STATES: Record<string, Status> = {
  freezing: 'PausePending',
  frozen: 'Paused',
  thawing: 'ContinuePending',
  active: 'Running',
  reloading: 'Running',
  refreshing: 'Running',
  activating: 'StartPending',
  deactivating: 'StopPending',
  inactive: 'Stopped',
  failed: 'Stopped',
}

async function askSystemd(name: string): Promise<Status | undefined> {
  const unit = name.endsWith('.service') ? name : `${name}.service`
  const output = await outputOf('systemctl', 'show', '--property=LoadState,ActiveState,FreezerState', '--', unit)
  const property = (key: string): string => new RegExp(`^${key}=([a-z]*)`, 'm').exec(output)?.[1] ?? ''
  if (/^LoadState=not-found$/m.test(output)) return undefined
  return SYSTEMD_STATES[property('FreezerState')] ?? SYSTEMD_STATES[property('ActiveState')]
}

async function askWindows(name: string): Promise<Status | undefined> {
  // The labels are translated; the state's number and name are not.
  const state = /: ([1-7]) +(?:STOP|START|RUNNING|CONTINUE|PAUSE)/.exec(await outputOf('sc.exe', 'query', name))
  return state ? STATUSES[Number(state[1]) - 1] : undefined
}

async function askLaunchd(name: string): Promise<Status> {
  return /"PID" = \d/.test(await outputOf('launchctl', 'list', name)) ? 'Running' : 'Stopped'
}

/** The service manager's word; failing that, whether a process of that name runs. */
export async function serviceStatus(name: string): Promise<Status | 'Unknown'> {
  const ask = process.platform === 'win32' ? askWindows : process.platform === 'darwin' ? askLaunchd : askSystemd
  // A manager that is absent, or does not know the name, fails.
  const status = PLAIN_NAME.test(name) ? await ask(name).catch(() => undefined) : undefined
  if (status) return status
  const wanted = name.toLowerCase()
  return (await processNames()).some((running) => running.toLowerCase() === wanted) ? 'Running' : 'Unknown'
}
