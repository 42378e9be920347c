// A listener that does to each call what the ledger has planned, and notes all that it sees.
import { setTimeout as delay, setImmediate as turn } from 'node:timers/promises'
import { startMock } from '../support/mock.js'

export async function startFaultyListener(ledger, { connection, maxConnections, login, events }) {
  const once = connection === 'per-command'
  const terminator = once ? '<EOF>' : '\r\n'
  const open = new Set()
  const seen = { peak: 0, events: 0, restarting: undefined }
  const uptime = Math.min(ledger.total * 0.6, 9000)
  let restartAt = uptime

  /** A close that the gateway made first may be read in the same turn as the next connection, or the one after. */
  async function measure() {
    const present = [...open]
    if (present.length <= seen.peak) return
    await turn()
    await turn()
    seen.peak = Math.max(seen.peak, present.filter(({ left }) => !left).length)
    if (seen.peak > maxConnections) ledger.violate(`${seen.peak} connections at once`)
  }

  async function restart() {
    restartAt += uptime
    ledger.count('restart')
    for (const peer of open) peer.reset()
    await mock.stop()
    await delay(20)
    await mock.start()
    seen.restarting = undefined
  }

  async function answer({ fault, random, reply, timeout }, { socket, number, reset, end }) {
    // The classic listener ends most replies by its close alone.
    const whole = Buffer.from(once && random.below(4) > 0 ? reply : reply + terminator)
    const part = whole.subarray(0, 1 + random.below(Buffer.byteLength(reply) - 1))
    if (fault) ledger.count(fault)
    if (events && random.below(10) === 0) socket.write(`event-${number}-${++seen.events}${terminator}`)
    if (fault === 'delay') await delay(random.below(4))
    if (fault === 'late') await delay(timeout)
    if (fault === 'silence') return 'mute'
    if (fault === 'reset') return reset()
    // Where a close ends the reply, only a reset can show that it was cut short.
    if (fault === 'truncate' && !once) return end(part)
    if (fault === 'cut' || fault === 'truncate') {
      socket.write(part)
      if (random.below(2) === 0) await turn()
      return reset()
    }
    if (fault === 'close') return end(once || random.below(2) === 0 ? '' : whole)
    for (const piece of fault === 'split' ? random.cut(whole, whole.length / 2) : [whole]) {
      if (socket.writable) socket.write(piece)
      if (fault === 'split') await turn()
    }
    if (once) end('')
  }

  function arrive(request, peer) {
    const [command, tag, ...rest] = request.split(once ? '##' : ' ')
    const call = ledger.calls[tag]
    if (!call || command !== call.command || rest.join() !== call.filler) {
      return void ledger.violate(`the listener got a garbled ${request.slice(0, 20)}`)
    }
    const { last } = peer
    call.arrivals++
    peer.last = call
    if (last && once) ledger.violate('a second command on its connection', call)
    if (last && connection === 'per-client' && last.visit !== call.visit) ledger.violate("in another's session", call)
    if (last?.visit === call.visit && last.tag > call.tag && maxConnections === 1) ledger.violate('overtaken', last)
    call.onArrival?.()
    if (call.tag > restartAt) seen.restarting ??= restart()
    if (command === 'TELL') return
    // One at a time, as a listener without threads would.
    peer.work = peer.work.then((state) => (state === 'mute' || !peer.socket.writable ? state : answer(call, peer)))
  }

  const mock = await startMock((socket, number) => {
    const peer = {
      socket,
      number,
      work: Promise.resolve(),
      reset: () => void (open.delete(peer) && socket.resetAndDestroy()),
      end: (bytes) => void (open.delete(peer) && socket.end(bytes)),
    }
    const leave = () => {
      peer.left = open.delete(peer)
    }
    let rest = ''
    let known = !login
    open.add(peer)
    measure()
    if (login) socket.write(`hello${terminator}`)
    socket.once('end', leave).once('error', leave)
    socket.setEncoding('utf8').on('data', (text) => {
      const requests = (rest + text).split(terminator)
      rest = requests.pop()
      for (const request of requests) {
        if (known) arrive(request, peer)
        else if (request === login[0].send) socket.write(`welcome${terminator}`)
        else ledger.violate('a command before the login')
        known = true
      }
    })
  })
  return Object.assign(seen, { mock })
}
