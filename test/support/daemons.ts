// Real daemons whose protocols differ in kind. A suite names what it needs: `describeWith(needs.nats, ...)`.

import { execFileSync } from 'node:child_process'
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { userInfo } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { onTestFinished } from './concurrent.js'
import { type ProcessOptions, startProcess } from './processes.js'
import { findProgram } from './programs.js'
import { listenOnLoopback, listens, startServer, temporaryFolder } from './servers.js'

export const needs = {
  beanstalkd: ['beanstalkd'],
  gearman: ['gearmand'],
  irc: ['ngircd'],
  munin: ['munin-node'],
  nats: ['nats-server'],
  nut: ['upsd', 'dummy-ups'],
  openvpn: ['openvpn'],
  pop3: ['dovecot', 'dovecot-pop3'],
  qemu: ['qemu'],
  rigctld: ['rigctld'],
  ser2net: ['ser2net', 'socat'],
  telnetd: ['telnetd', 'socat', 'bash'],
  varnish: ['varnishd'],
  zabbix: ['zabbix_agentd'],
}

/** For every server here that asks who is there. */
export const account = { user: 'operator', password: 'open-up' }

function writeLines(folder: string, name: string, lines: string[], mode = 0o600) {
  writeFileSync(join(folder, name), `${lines.join('\n')}\n`, { mode })
  return join(folder, name)
}

/** What a server needs beside it. It is ready once it has made `file`. */
async function startCompanion(program: string, args: string[], folder: string, file: string, options?: ProcessOptions) {
  const companion = startProcess(program, args, folder, options)
  onTestFinished(() => companion.stop())
  await companion.until(() => existsSync(join(folder, file)))
}

export const startBeanstalkd = () => startServer('beanstalkd', (port) => ['-l', '127.0.0.1', '-p', port])

/** It pings a client that has been silent for 5 s, which is the least, and drops one that takes 5 s more to answer. */
export function startIrc() {
  const settingsFor = (port: number) => [
    ...['[Global]', 'Name = irc.test', 'Info = Test', 'Listen = 127.0.0.1', `Ports = ${port}`, 'MotdPhrase = Welcome'],
    ...['[Limits]', 'PingTimeout = 5', 'PongTimeout = 5', 'MaxPenaltyTime = 0', 'MaxConnectionsIP = 0'],
    ...['[Options]', 'DNS = no', 'Ident = no', 'PAM = no'],
  ]
  return startServer('ngircd', (port, folder) => ['-n', '-f', writeLines(folder, 'ngircd.conf', settingsFor(port))])
}

/** The plugins `p0` to `p19` each give their number as `n.value`. A client is dropped after `idleSeconds` of silence. */
export function startMunin({ idleSeconds = 60 } = {}) {
  const folder = temporaryFolder()
  const [user, group] = ['-un', '-gn'].map((flag) => execFileSync('id', [flag], { encoding: 'utf8' }).trim())
  for (const name of ['plugins', 'plugin-conf.d']) mkdirSync(join(folder, name))
  for (let n = 0; n < 20; n++)
    writeLines(folder, `plugins/p${n}`, ['#!/bin/sh', `[ "$1" ] && echo graph_title N || echo n.value ${n}`], 0o700)
  const settingsFor = (port: number) => [
    ...['host 127.0.0.1', `port ${port}`, 'allow ^127.0.0.1$', 'host_name node.test', `timeout ${idleSeconds}`],
    ...[`user ${user}`, `group ${group}`, `default_plugin_user ${user}`, `default_plugin_group ${group}`],
    ...['background 0', 'setsid 0', `log_file ${folder}/log`, `pid_file ${folder}/pid`],
  ]
  // No flag moves its folder of plugins.
  const script = `$Munin::Common::Defaults::MUNIN_CONFDIR = '${folder}'; do '${findProgram('munin-node')}'; exit main()`
  const argsFor = (port: number) => [
    ...['-T', '-MMunin::Common::Defaults', '-e', script, '--'],
    ...['--config', writeLines(folder, 'node.conf', settingsFor(port)), '--foreground'],
  ]
  return startServer('perl', argsFor, { folder, forks: true })
}

export function startGearman() {
  return startServer('gearmand', (port, folder) => [
    ...['--listen', '127.0.0.1', '--port', port, '--log-file', 'stderr'],
    ...['--pid-file', join(folder, 'gearmand.pid'), '--config-file', '/dev/null'],
  ])
}

/**
 * It sends PING every `pingInterval` ms, and drops a client that has left `maxPings` of them unanswered. With `denied`,
 * it wants `account`, who may not publish to that subject.
 */
export function startNats({ pingInterval = 120_000, maxPings = 2, denied = '' } = {}) {
  return startServer('nats-server', (port, folder) => {
    const settings = [`listen: 127.0.0.1:${port}`, `ping_interval: "${pingInterval}ms"`, `ping_max: ${maxPings}`]
    const user = { ...account, permissions: { publish: { deny: [denied] } } }
    if (denied) settings.push(`authorization: ${JSON.stringify({ users: [user] })}`)
    return ['--config', writeLines(folder, 'nats.conf', settings)]
  })
}

const UPS = { 'battery.charge': '64', 'input.voltage': '229.5', 'ups.model': 'Rack "B" 1500', 'ups.status': 'OL' }

/** One UPS named `rack`, whose variables `account` may set. The 60 s after which it drops an idle client are fixed. */
export async function startNut(variables: Record<string, string> = UPS) {
  const folder = temporaryFolder()
  const env = { NUT_CONFPATH: folder, NUT_STATEPATH: folder, NUT_ALTPIDPATH: folder }
  const inForeground = ['-F', '-u', userInfo().username]
  const entries = Object.entries(variables)
  writeLines(
    folder,
    'rack.dev',
    entries.map(([name, value]) => `${name}: "${value.replace(/["\\]/g, '\\$&')}"`),
  )
  writeLines(folder, 'ups.conf', ['[rack]', 'driver = dummy-ups', 'port = rack.dev', 'desc = "In the rack"'])
  writeLines(folder, 'upsd.users', [
    `[${account.user}]`,
    `password = ${account.password}`,
    'actions = SET',
    'instcmds = ALL',
  ])
  await startCompanion('dummy-ups', ['-a', 'rack', ...inForeground], folder, 'dummy-ups-rack', { env })

  // It accepts clients before it has heard from the driver.
  async function isReady(port: number) {
    const socket = connect(port, '127.0.0.1').on('error', () => {})
    socket.write('LIST VAR rack\nLOGOUT\n')
    const listed = (await socket.toArray().catch(() => [])).join('')
    return entries.every(([name]) => listed.includes(`VAR rack ${name} `)) && !listed.includes('ups.status "WAIT"')
  }
  const argsFor = (port: number) => {
    writeLines(folder, 'upsd.conf', [`LISTEN 127.0.0.1 ${port}`])
    return inForeground
  }
  return startServer('upsd', argsFor, { folder, env, isReady })
}

/** The management port of a tunnel with no device and no peer. It serves one client, and asks for the password. */
export function startOpenVpn() {
  return startServer(
    'openvpn',
    (port, folder) => [
      ...['--dev', 'null', '--proto', 'udp4', '--local', '127.0.0.1', '--lport', 0, '--verb', 4],
      ...['--management', '127.0.0.1', port, writeLines(folder, 'password', [account.password])],
    ],
    { isReady: listens },
  )
}

/** The last one has lines that could be taken for the end of a message, or for a reply. */
export const mail = [
  ...Array.from({ length: 20 }, (_, n) => `Subject: note ${n + 1}\n\ntext ${n + 1}\n`),
  'Subject: lookalikes\n\n.\n.hidden\n-ERR not really\n+OK nor this\nthe end\n',
]

/** Dovecot, with `messages` in this order for `account`. The 10 minutes after which it drops an idle client are fixed. */
export function startPop3(messages = mail) {
  const folder = temporaryFolder()
  const isRoot = userInfo().uid === 0
  // It refuses to read mail as root.
  const owner = isRoot ? 'nobody' : userInfo().username
  const id = (flag: string) => execFileSync('id', [flag, owner], { encoding: 'utf8' }).trim()
  const [uid, gid] = [Number(id('-u')), Number(id('-g'))]
  const maildir = join(folder, 'mail')
  for (const part of ['cur', 'new', 'tmp']) mkdirSync(join(maildir, part), { recursive: true })
  messages.forEach((message, index) => {
    const time = 1_000_000 + index
    const file = join(maildir, 'new', `${time}.test`)
    writeFileSync(file, message)
    utimesSync(file, time, time)
  })
  chmodSync(folder, 0o755)
  for (const name of ['', ...readdirSync(maildir, { recursive: true })]) chownSync(join(maildir, name), uid, gid)
  const unprivileged = [
    ...[`default_internal_user = ${owner}`, `default_login_user = ${owner}`, `default_internal_group = ${id('-gn')}`],
    ...['anvil', 'pop3-login'].map((service) => `service ${service} {\nchroot =\n}`),
  ]
  const settingsFor = (port: number) => [
    ...[`base_dir = ${folder}/run`, `state_dir = ${folder}/state`, 'log_path = /dev/stderr'],
    ...['protocols = pop3', 'listen = 127.0.0.1', 'ssl = no', 'disable_plaintext_auth = no', 'auth_failure_delay = 0'],
    ...[`mail_location = maildir:${maildir}`, 'mail_max_userip_connections = 100', 'first_valid_uid = 1'],
    `passdb {\ndriver = static\nargs = password=${account.password}\n}`,
    `userdb {\ndriver = static\nargs = uid=${uid} gid=${gid} home=${maildir}\n}`,
    `service pop3-login {\ninet_listener pop3 {\nport = ${port}\n}\ninet_listener pop3s {\nport = 0\n}\n}`,
    ...(isRoot ? [] : unprivileged),
  ]
  const argsFor = (port: number) => ['-F', '-c', writeLines(folder, 'dovecot.conf', settingsFor(port), 0o644)]
  return startServer('dovecot', argsFor, { folder, forks: true })
}

function startQemu(monitor: string) {
  const stoppedAndEmpty = ['-machine', 'none', '-S', '-nodefaults', '-display', 'none']
  const argsFor = (port: number) => [...stoppedAndEmpty, monitor, `tcp:127.0.0.1:${port},server=on,wait=off`]
  return startServer('qemu', argsFor, { isReady: listens })
}

/** QEMU's JSON monitor. It serves one client at a time. */
export const startQmp = () => startQemu('-qmp')

/** QEMU's monitor for people: a prompt, and an echo full of escapes. It serves one client at a time. */
export const startHmp = () => startQemu('-monitor')

/** With Hamlib's dummy radio. */
export function startRigctld() {
  return startServer('rigctld', (port) => ['--model', 1, '--listen-addr', '127.0.0.1', '--port', port])
}

function meter(line: string) {
  if (line.startsWith('SAY ')) return `SAID ${line.slice(4)}`
  return { '*IDN?': 'GANGWAY,METER,1', FF: 'a\xffb' }[line] ?? 'ERR'
}

/**
 * A serial line for one client at a time. The device on it gives `answer`, which may take its time, to each line. With
 * `idleSeconds` a silent client is dropped.
 */
export async function startSer2net({
  telnet = false,
  idleSeconds = 0,
  answer = meter as (line: string) => string | Promise<string>,
} = {}) {
  const device = await listenOnLoopback(
    createServer((socket) => {
      const input = socket.setEncoding('latin1')
      let turn = Promise.resolve()
      createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY })
        .on('error', () => {})
        .on('line', (line) => {
          turn = turn.then(async () => void socket.write(`${await answer(line)}\r\n`, 'latin1'))
        })
    }),
  )
  const folder = temporaryFolder()
  await startCompanion('socat', [`TCP4:${device.address}`, 'PTY,link=tty,rawer,ignoreeof'], folder, 'tty')
  const settingsFor = (port: number) => [
    'connection: &device',
    `  accepter: ${telnet ? 'telnet,' : ''}tcp,127.0.0.1,${port}`,
    `  connector: serialdev,${folder}/tty,9600n81,local`,
    `  timeout: ${idleSeconds}`,
    '  options: { mdns: false }',
  ]
  const argsFor = (port: number) => [
    ...['-n', '-u', '-P', join(folder, 'ser2net.pid')],
    ...['-c', writeLines(folder, 'ser2net.yaml', settingsFor(port))],
  ]
  return startServer('ser2net', argsFor, { folder, isReady: listens })
}

/** A login, and then `switch> ` with the commands `say TEXT` and `show`. With `idleSeconds` a silent client is dropped. */
export function startTelnetd({ idleSeconds = 0 } = {}) {
  const shell = [
    `#!${findProgram('bash')}`,
    `read -r -p 'login: ' user && read -r -s -p 'Password: ' password && echo || exit`,
    `[[ $user == ${account.user} && $password == ${account.password} ]] || { echo 'Login incorrect'; exit; }`,
    `TMOUT=${idleSeconds}`,
    `while read -r -p 'switch> ' word rest; do`,
    '  if [[ $word == say ]]; then echo "said $rest"',
    `  elif [[ $word == show ]]; then echo 'port 1 up'; echo 'port 2 down'`,
    '  elif [[ $word ]]; then echo "% no such command: $word"; fi',
    'done',
  ]
  const argsFor = (port: number, folder: string) => [
    `TCP4-LISTEN:${port},bind=127.0.0.1,reuseaddr,fork,backlog=64`,
    `EXEC:${findProgram('telnetd')} --no-hostinfo --exec-login=${writeLines(folder, 'shell', shell, 0o700)},nofork`,
  ]
  return startServer('socat', argsFor, { forks: true, isReady: listens })
}

/** The management port, with no cache behind it. Its challenge is answered with `secret`. */
export async function startVarnish() {
  const argsFor = (port: number, folder: string) => [
    ...['-F', '-j', 'none', '-f', '', '-n', join(folder, 'work'), '-a', join(folder, 'http.sock')],
    ...['-T', `127.0.0.1:${port}`, '-S', writeLines(folder, 'secret', [account.password])],
  ]
  return Object.assign(await startServer('varnishd', argsFor, { forks: true }), { secret: `${account.password}\n` })
}

/** A passive agent named `agent.test`, with the item `say[TEXT]`. It waits `timeoutSeconds` for a request. */
export function startZabbix({ timeoutSeconds = 3 } = {}) {
  const settingsFor = (port: number, folder: string) => [
    ...['ListenIP=127.0.0.1', `ListenPort=${port}`, 'Server=127.0.0.1', `Timeout=${timeoutSeconds}`],
    ...['Hostname=agent.test', 'AllowRoot=1', 'LogType=console', `PidFile=${folder}/agent.pid`],
    'UserParameter=say[*],echo "$1"',
  ]
  const argsFor = (port: number, folder: string) => [
    '-f',
    '-c',
    writeLines(folder, 'agent.conf', settingsFor(port, folder)),
  ]
  return startServer('zabbix_agentd', argsFor, { forks: true })
}
