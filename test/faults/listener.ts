// A listener that does to each call what the ledger has planned, and notes all that it sees.
import { setTimeout as delay, setImmediate as turn } from 'node:timers/promises'
import { startMock } from '../support/mock.js'

const GATHERINGS = 20

export async function startFaultyListener(ledger, { connection, maxConnections, login, events, replyTimeout }) {
  const { wire, mode } = ledger
  const once = connection === 'per-command'
  const open = new Set()
  const seen = { peak: 0, events: 0, polls: 0, working: 0, restarting: undefined }
  const uptime = Math.min(ledger.total * 0.6, Math.max(9000, ledger.total / 30))
  let restartAt = uptime
  let gatherAt = 0
  let gathering: Promise<void> | undefined

  /** A close that the gateway made first may be read in the same turn as the next connection, or the one after. */
  async function measure() {
    if (open.size <= seen.peak) return
    const present = [...open]
    await turn()
    await turn()
    seen.peak = Math.max(seen.peak, present.filter(({ left }) => !left).length)
    if (seen.peak > maxConnections) ledger.violate('too many connections', undefined, seen.peak)
  }

  /**
   * This process accepts one connection in a turn, so most short connections wait in the kernel, where they are not
   * counted. While the answers are held back, the listener accepts all that the gateway opens, and so any excess too.
   */
  async function gather() {
    gatherAt += ledger.total / GATHERINGS
    while (seen.peak < maxConnections && !ledger.spent) await delay(1)
    for (let turns = 0; turns < 2 * maxConnections; turns++) await turn()
    gathering = undefined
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

  /** Work that does not stop when the gateway closes the connection. */
  async function work(time, peer) {
    peer.working = true
    if (++seen.working > maxConnections && replyTimeout) ledger.violate('too many commands at work')
    await delay(time)
    peer.rest()
  }

  /** What follows a reply: the same again, or a frame that answers nothing. */
  function surplus({ fault, random }, whole, id, peer) {
    const frame = fault === 'doubled' ? whole : wire.frame('surplus', id + 0x8000)
    const write = () => void (peer.socket.writable && peer.socket.write(frame))
    if (mode.surplus === 'anywhere') return void setTimeout(() => peer.enqueue(write), random.below(20))
    return random.below(2) === 0 ? write() : delay(random.below(10)).then(write)
  }

  async function answer(call, id, peer) {
    const { fault, random, reply, timeout } = call
    const { socket, number, reset, end } = peer
    // The classic listener ends most replies by its close alone.
    const whole = once && random.below(4) > 0 ? Buffer.from(reply) : wire.frame(reply, id)
    const part = () => whole.subarray(0, 1 + random.below(Buffer.byteLength(reply) - 1))
    if (gathering) await gathering
    if (fault) ledger.count(fault)
    if (events && random.below(10) === 0) socket.write(wire.frame(`event-${number}-${++seen.events}`))
    if (mode.serviceTime) await work(mode.serviceTime, peer)
    if (fault === 'delay') await work(random.below(4), peer)
    if (fault === 'outlasts') await work(10 + random.below(50), peer)
    if (fault === 'late') await work(timeout, peer)
    if (fault === 'silence') {
      peer.mute = true
      // A patient connection would be held for seconds each time.
      if ((mode.patient || mode.surplus) && random.below(8) > 0) setTimeout(reset, timeout + 10)
      return
    }
    if (fault === 'reset') return reset()
    // Where a close ends the reply, only a reset can show that it was cut short.
    if (fault === 'truncate' && !once) return end(part())
    if (fault === 'cut' || fault === 'truncate') {
      socket.write(part())
      if (random.below(2) === 0) await turn()
      return reset()
    }
    if (fault === 'close') return end(once || random.below(2) === 0 ? '' : whole)
    if (once && fault !== 'split') return end(whole)
    for (const piece of fault === 'split' ? random.cut(whole, whole.length / 2) : [whole]) {
      if (socket.writable) socket.write(piece)
      if (fault === 'split') await turn()
    }
    if (once) end('')
    if (fault === 'doubled' || fault === 'surplus') await surplus(call, whole, id, peer)
  }

  function poll(topic, id, peer) {
    const whole = wire.frame(`poll-${topic}-${++seen.polls}`, id)
    return once ? peer.end(whole) : void peer.socket.write(whole)
  }

  function arrive([command, tag, ...rest], id, peer) {
    if (command === 'POLL') return peer.enqueue(() => poll(tag, id, peer))
    const call = ledger.calls.get(Number(tag))
    if (!call && Number(tag) < ledger.planned) return ledger.violate('sent twice, or as not sent', undefined, tag)
    if (!call || command !== call.command || rest.join() !== call.filler) {
      return ledger.violate('a garbled command', undefined, `${command} ${tag}`.slice(0, 20))
    }
    const { last } = peer
    ledger.arrive(call)
    peer.last = call
    if (last && once) ledger.violate('a second command on its connection', call)
    if (last && connection === 'per-client' && last.visit !== call.visit) ledger.violate("in another's session", call)
    if (last?.visit === call.visit && last.tag > call.tag && maxConnections === 1) ledger.violate('overtaken', last)
    call.onArrival?.()
    if (call.tag > restartAt) seen.restarting ??= restart()
    if (once && call.tag >= gatherAt) gathering ??= gather()
    if (command !== 'TELL') peer.enqueue(() => answer(call, id, peer))
  }

  const mock = await startMock((socket, number) => {
    let thread = Promise.resolve()
    const close = (how) => {
      if (!open.delete(peer)) return
      peer.rest()
      how()
    }
    const peer = {
      socket,
      number,
      reset: () => close(() => socket.resetAndDestroy()),
      end: (bytes) => close(() => socket.end(bytes)),
      /** One at a time, as a listener without threads would. */
      enqueue(task) {
        thread = thread.then(() => (peer.mute || !socket.writable ? undefined : task()))
      },
      rest() {
        if (peer.working) seen.working--
        peer.working = false
      },
    }
    const leave = () => {
      peer.left ||= open.delete(peer)
      if (peer.left && peer.working && mode.patient) ledger.violate('closed under a command', peer.last)
    }
    let known = !login
    open.add(peer)
    measure()
    if (login) socket.write(wire.frame('hello'))
    socket.once('end', leave).once('error', leave)
    wire.read(socket, (words, id) => {
      if (known) arrive(words, id, peer)
      else if (words.join(' ') === login[0].send) socket.write(wire.frame('welcome'))
      else ledger.violate('a command before the login')
      known = true
    })
  })
  return Object.assign(seen, { mock })
}
