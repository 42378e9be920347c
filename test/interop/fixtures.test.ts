// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these protocols have them
// Each real server answers a plain socket, so that a failure of another test is not the fixture's.
import { createHash } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { programsFor } from '../../scripts/programs.js'
import * as daemons from '../support/daemons.js'
import { startModbusRtu, startModbusTcp } from '../support/modbus.js'
import { dial } from '../support/plain-socket.js'
import { childrenOf, isRunning } from '../support/processes.js'
import { describeWith } from '../support/programs.js'

const { account, needs } = daemons

test('install-programs knows every daemon, and the benchmark asks for none', () => {
  const programs = Object.values(needs)
    .flat()
    .filter((name) => name !== 'bash')
  expect(programsFor('test')).toEqual(expect.arrayContaining(programs))
  expect(programsFor('bench').filter((name) => programs.includes(name))).toEqual([])
})

describe('jsmodbus', () => {
  const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex').toString('latin1')

  test.each([
    ['TCP', startModbusTcp, '0007 0000 0006 01 03 0000 0001', '0007 0000 0005 01 03 02 0001'],
    ['RTU', startModbusRtu, '01 03 0000 0001 840a', '01 03 02 0001 7984'],
  ])('reads a register over %s', async (_, start, request, reply) => {
    const server = await start()
    server.holding.writeUInt16BE(1, 0)
    const [answer] = await (await dial(server)).ask(bytes(request), new RegExp(`^.{${bytes(reply).length}}`, 's'))
    expect(answer).toBe(bytes(reply))
  })
})

describeWith(needs.gearman, 'Gearman', () => {
  test('lists its workers', async () => {
    await (await dial(await daemons.startGearman())).ask('workers\n', /127\.0\.0\.1.*\n\.\n/s)
  })
})

describeWith(needs.nats, 'NATS', () => {
  test('answers a ping', async () => {
    await (await dial(await daemons.startNats())).ask('CONNECT {}\r\nPING\r\n', /^INFO \{.*\r\nPONG\r\n/s)
  })

  test('drops a client that answers no ping', async () => {
    const client = await dial(await daemons.startNats({ pingInterval: 200, maxPings: 1 }))
    await client.ask('CONNECT {}\r\n', /PING\r\n.*-ERR 'Stale Connection'/s)
    await client.closed
  })
})

describeWith(needs.nut, 'Network UPS Tools', () => {
  test('has its variables at once, and lets the account set one', async () => {
    const client = await dial(await daemons.startNut())
    await client.ask('GET VAR rack ups.model\n', /^VAR rack ups.model "Rack \\"B\\" 1500"\n/)
    await client.ask('GET VAR rack ups.status\n', /^VAR rack ups.status "OL"\n/)
    await client.ask(`USERNAME ${account.user}\nPASSWORD ${account.password}\n`, /^OK\nOK\n/)
    await client.ask('SET VAR rack battery.charge "50"\n', /^OK\n/)
  })
})

describeWith(needs.openvpn, 'OpenVPN', () => {
  test('tells its process id, given the password', async () => {
    const server = await daemons.startOpenVpn()
    const client = await dial(server)
    await client.read(/^ENTER PASSWORD:/)
    await client.ask(`${account.password}\n`, /^SUCCESS: .*>INFO:.*\r\n/s)
    await client.ask('pid\n', new RegExp(`SUCCESS: pid=${server.pid}\r\n`))
  })
})

describeWith(needs.pop3, 'Dovecot', () => {
  test('has the mail in order, and leaves no process behind', async () => {
    const server = await daemons.startPop3()
    const client = await dial(server)
    await client.read(/^\+OK.*\r\n/)
    await client.ask(`USER ${account.user}\r\nPASS ${account.password}\r\n`, /^\+OK\r\n\+OK Logged in.*\r\n/)
    await client.ask('RETR 2\r\n', /text 2\r\n\.\r\n/)
    await client.ask('RETR 21\r\n', /\r\n\.\.\r\n\.\.hidden\r\n.*the end\r\n\.\r\n/s)
    const children = childrenOf(server.pid)
    await server.stop()
    expect(children).not.toEqual([])
    expect(children.filter(isRunning)).toEqual([])
  })
})

describeWith(needs.qemu, 'QEMU', () => {
  test('speaks QMP', async () => {
    const client = await dial(await daemons.startQmp())
    await client.read(/^\{"QMP".*\r\n/)
    await client.ask('{"execute":"qmp_capabilities"}\n{"execute":"query-status"}\n', /"running": false/)
  })

  test('has a prompt', async () => {
    const client = await dial(await daemons.startHmp())
    await client.read(/\(qemu\) $/)
    await client.ask('info status\n', /VM status: paused.*\(qemu\) $/s)
  })
})

describeWith(needs.rigctld, 'rigctld', () => {
  test('keeps a frequency', async () => {
    await (await dial(await daemons.startRigctld())).ask('F 7074000\nf\n', /^RPRT 0\n7074000\n/)
  })
})

describeWith(needs.ser2net, 'ser2net', () => {
  test('passes bytes as they are', async () => {
    await (await dial(await daemons.startSer2net())).ask('SAY hi\r\nFF\r\n', /^SAID hi\r\na\xffb\r\n/)
  })

  test('negotiates, and doubles FF, with telnet', async () => {
    await (await dial(await daemons.startSer2net({ telnet: true }))).ask('FF\r\n', /^\xff[\xfb-\xfe].*a\xff\xffb\r\n/s)
  })

  test('drops an idle client', async () => {
    expect(await (await dial(await daemons.startSer2net({ idleSeconds: 1 }))).closed).toBe(true)
  })
})

describeWith(needs.telnetd, 'telnetd', () => {
  async function signIn(options) {
    const client = await dial(await daemons.startTelnetd(options))
    // It shows nothing until each of its requests has an answer. This client lets it echo, and does nothing itself.
    let answer = ''
    for (;;) {
      const [found, verb, option] = await client.ask(answer, /\xff([\xfb\xfd])(.)|login: /s)
      if (found === 'login: ') break
      answer = `\xff${verb === '\xfd' ? '\xfc' : '\x01\x03'.includes(option) ? '\xfd' : '\xfe'}${option}`
    }
    await client.ask(`${account.user}\r\n`, /Password: /)
    await client.ask(`${account.password}\r\n`, /switch> /)
    return client
  }

  test('runs a command behind its login', async () => {
    await (await signIn()).ask('show\r\n', /^show\r\nport 1 up\r\nport 2 down\r\nswitch> /)
  })

  test('drops an idle client', async () => {
    expect(await (await signIn({ idleSeconds: 1 })).closed).toBe(true)
  })
})

describeWith(needs.varnish, 'Varnish', () => {
  test('takes the answer to its challenge', async () => {
    const server = await daemons.startVarnish()
    const client = await dial(server)
    const [, challenge] = await client.read(/^107 \d+ *\n(\w{32})\n.*required\.\n\n/s)
    const digest = createHash('sha256').update(`${challenge}\n${server.secret}${challenge}\n`).digest('hex')
    await client.ask(`auth ${digest}\nping\n`, /^200 .*\nPONG /s)
  })
})

describeWith(needs.zabbix, 'the Zabbix agent', () => {
  test('gives an item, also after a restart', async () => {
    const server = await daemons.startZabbix()
    await server.restart()
    await (await dial(server)).ask('ZBXD\x01\x07\0\0\0\0\0\0\0say[hi]', /^ZBXD\x01\x02\0{7}hi$/)
  })

  test('drops an idle client', async () => {
    expect(await (await dial(await daemons.startZabbix({ timeoutSeconds: 1 }))).closed).toBe(true)
  })
})
