// The system programs that tests and the benchmark run, and how to find them.
import { accessSync, constants } from 'node:fs'
import { delimiter, resolve } from 'node:path'

/** @type {Record<string, { names: string[], apt: string[], for: string[] }>} */
const programs = {
  chromium: {
    // The headless shell opens a page for a quarter of the work of the whole browser.
    names: ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'],
    apt: ['chromium-headless-shell', 'fonts-dejavu-core'],
    for: ['test'],
  },
  'redis-server': { names: ['redis-server'], apt: ['redis-server'], for: ['test', 'bench'] },
  memcached: { names: ['memcached'], apt: ['memcached'], for: ['test'] },
  mosquitto: { names: ['mosquitto'], apt: ['mosquitto'], for: ['test'] },
  aiosmtpd: { names: ['aiosmtpd'], apt: ['python3-aiosmtpd'], for: ['test'] },
  Xvnc: { names: ['Xtigervnc', 'Xvnc'], apt: ['tigervnc-standalone-server'], for: ['test'] },
  nginx: { names: ['nginx'], apt: ['nginx-light'], for: ['test'] },
  openssl: { names: ['openssl'], apt: ['openssl'], for: ['test', 'bench'] },
  python3: { names: ['python3'], apt: ['python3'], for: ['test'] },
  curl: { names: ['curl'], apt: ['curl'], for: ['test'] },
  haproxy: { names: ['haproxy'], apt: ['haproxy'], for: ['test', 'bench'] },
  beanstalkd: { names: ['beanstalkd'], apt: ['beanstalkd'], for: ['test'] },
  'munin-node': { names: ['munin-node'], apt: ['munin-node'], for: ['test'] },
  ngircd: { names: ['ngircd'], apt: ['ngircd'], for: ['test'] },
  dovecot: { names: ['dovecot'], apt: ['dovecot-core'], for: ['test'] },
  'dovecot-pop3': {
    names: ['/usr/lib/dovecot/pop3', '/usr/libexec/dovecot/pop3'],
    apt: ['dovecot-pop3d'],
    for: ['test'],
  },
  gearmand: { names: ['gearmand'], apt: ['gearman-job-server'], for: ['test'] },
  'nats-server': { names: ['nats-server'], apt: ['nats-server'], for: ['test'] },
  // The upsd on Debian's PATH is a wrapper that obeys the system's own settings.
  upsd: { names: ['/lib/nut/upsd'], apt: ['nut-server'], for: ['test'] },
  'dummy-ups': { names: ['/lib/nut/dummy-ups'], apt: ['nut-server'], for: ['test'] },
  openvpn: { names: ['openvpn'], apt: ['openvpn'], for: ['test'] },
  qemu: { names: ['qemu-system-x86_64'], apt: ['qemu-system-x86'], for: ['test'] },
  rigctld: { names: ['rigctld'], apt: ['libhamlib-utils'], for: ['test'] },
  ser2net: { names: ['ser2net'], apt: ['ser2net'], for: ['test'] },
  socat: { names: ['socat'], apt: ['socat'], for: ['test'] },
  telnetd: { names: ['telnetd'], apt: ['inetutils-telnetd'], for: ['test'] },
  varnishd: { names: ['varnishd'], apt: ['varnish'], for: ['test'] },
  zabbix_agentd: { names: ['zabbix_agentd'], apt: ['zabbix-agent'], for: ['test'] },
  'systemd-analyze': { names: ['systemd-analyze'], apt: ['systemd'], for: ['test'] },
  websockify: { names: ['websockify'], apt: ['websockify'], for: ['bench'] },
  prlimit: { names: ['prlimit'], apt: ['util-linux'], for: ['test'] },
  unshare: { names: ['unshare'], apt: ['util-linux'], for: ['test'] },
  taskset: { names: ['taskset'], apt: ['util-linux'], for: ['bench'] },
}

/** @param {string} name @returns {string | undefined} the program's path */
export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  const paths = (programs[name]?.names ?? [name]).flatMap((file) => folders.map((folder) => resolve(folder, file)))
  return paths.find((path) => {
    try {
      accessSync(path, constants.X_OK)
      return true
    } catch {
      return false
    }
  })
}

/** @param {('test' | 'bench')[]} purposes @returns {string[]} the names of the programs that they run */
export function programsFor(...purposes) {
  return Object.keys(programs).filter((name) => programs[name].for.some((one) => purposes.includes(one)))
}

/** @param {string[]} names @returns {string[]} Debian's packages of these programs */
export const packagesOf = (names) => [...new Set(names.flatMap((name) => programs[name]?.apt ?? []))]

/** @param {string[]} missing names of programs @returns {string} */
export function installAdvice(missing) {
  const command = `npm run install-programs -- ${missing.filter((name) => name in programs).join(' ')}`
  return `Not on PATH: ${missing.join(', ')}. On Debian, this installs them with sudo and apt-get:\n  ${command}`
}
