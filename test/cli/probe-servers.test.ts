// What the probe prints for real servers carries twenty callers at once.
import { serveYaml } from '../interop/recipe.js'
import { concurrentTests, expect } from '../support/concurrent.js'
import * as daemons from '../support/daemons.js'
import { describeWith } from '../support/programs.js'
import { startMemcached, startRedis } from '../support/servers.js'
import { probe } from './probe-listeners.js'

const { needs } = daemons
const test = concurrentTests()
const describeServer = (programs, name, suite) => describeWith(programs, name, suite, { concurrent: true })
/** The probe's own default. A server that forks for each connection may need much of that to greet. */
const WAIT = 1000

/** Each: its programs, how to start it, what the probe is given, and caller n's requests with their replies. */
const open = {
  Redis: [
    ['redis-server'],
    startRedis,
    ['PING', 'ECHO x'],
    (n) => [
      [`ECHO n${n}`, `\nn${n}$`],
      ['PING', '^.PONG$'],
    ],
  ],
  memcached: [
    ['memcached'],
    startMemcached,
    ['version', 'stats'],
    () => [
      ['stats', '^STAT pid[^]*END$'],
      ['version', '^VERSION \\S+$'],
    ],
  ],
  Gearman: [
    needs.gearman,
    daemons.startGearman,
    ['version', 'workers'],
    (n) => [
      [`create function f${n}x`, '^OK'],
      ['status', `f${n}x\t`],
      ['version', '^OK \\d'],
    ],
  ],
  "QEMU's monitor": [needs.qemu, daemons.startHmp, ['info status'], (n) => [[`p/d ${n}`, `^${n}$`]]],
  QMP: [needs.qemu, daemons.startQmp, [], (n) => [[`{"execute":"query-n${n}","id":0}`, `query-n${n} `]]],
  NATS: [needs.nats, daemons.startNats, ['PING'], () => [['PING', '^PONG$']]],
  NUT: [
    needs.nut,
    daemons.startNut,
    ['GET VAR rack ups.status', 'LIST VAR rack'],
    () => [
      ['LIST VAR rack', '^BEGIN[^]*END LIST VAR rack$'],
      ['GET VAR rack ups.status', '^VAR rack ups.status "OL"$'],
    ],
  ],
  rigctld: [
    needs.rigctld,
    daemons.startRigctld,
    ['f', 'm'],
    () => [
      ['f', '^145000000$'],
      ['m', '^FM\n15000\n$'],
    ],
  ],
  'a serial server': [needs.ser2net, daemons.startSer2net, ['*IDN?'], (n) => [[`SAY ${n}`, `^SAID ${n}$`]]],
  'a serial server with telnet': [
    needs.ser2net,
    () => daemons.startSer2net({ telnet: true }),
    ['*IDN?'],
    (n) => [[`SAY ${n}`, `^SAID ${n}$`]],
  ],
  beanstalkd: [
    needs.beanstalkd,
    daemons.startBeanstalkd,
    ['stats', 'list-tube-used'],
    (n) => [
      [`use t${n}`, `^USING t${n}$`],
      ['list-tubes', '^OK \\d+\n---\n'],
    ],
  ],
  Munin: [needs.munin, daemons.startMunin, ['fetch p1'], (n) => [[`fetch p${n}`, `^n.value ${n}\n.$`]]],
  Zabbix: [needs.zabbix, daemons.startZabbix, ['agent.hostname'], () => [['agent.hostname', '^agent.test$']]],
}

for (const [name, [programs, start, sends, callsOf]] of Object.entries(open)) {
  describeServer(programs, name, () => {
    test('twenty callers each get their own replies', { timeout: 60_000 }, async () => {
      const { report, failure } = await probe(await start(), sends, WAIT)
      expect(failure, report).toBe('')
      const { newClient } = await serveYaml(report)
      const caller = async (_, n) => {
        const client = newClient()
        for (const [text, pattern] of callsOf(n)) {
          const outcome = await client.call({ target: 'default', text }).catch((error) => error)
          expect(outcome.text ?? outcome.message, report).toMatch(new RegExp(pattern))
        }
      }
      await Promise.all(Array.from({ length: 20 }, caller))
    })
  })
}

const guarded = {
  OpenVPN: [needs.openvpn, daemons.startOpenVpn, 'ENTER PASSWORD:'],
  POP3: [needs.pop3, daemons.startPop3, 'preset: pop3'],
  telnetd: [needs.telnetd, daemons.startTelnetd, 'preset: telnet'],
  Varnish: [needs.varnish, daemons.startVarnish, 'preset: varnish'],
}

for (const [name, [programs, start, words]] of Object.entries(guarded)) {
  describeServer(programs, name, () => {
    test('is said to need a login', async () => {
      const { status, failure } = await probe(await start(), [], WAIT)
      expect([status, failure]).toEqual([1, expect.stringMatching(`a login is needed.*${words}`)])
    })
  })
}
