// Loads of calls. Each keeps its calls in flight until `running()` is false, and resolves when the last is answered.
import { check, maskedFrame, messages, open, openMany } from './wire.js'

const ID_AT = '{"jsonrpc":"2.0","id":'.length

/** The bytes of one call, which name its client and its slot, and of the only right reply to it. */
function callOf(route, { separator, terminator, size = 12 }, client, slot) {
  const name = `svc${client}-${slot}-`.padEnd(size, 'x')
  const text = `Running${separator}${name}`
  if (route.rpc) {
    const id = 1000 + slot
    const params = { target: 't', command: 'GETSERVICESTATUS', args: [name] }
    return {
      request: maskedFrame(JSON.stringify({ jsonrpc: '2.0', id, method: 'call', params })),
      reply: Buffer.from(JSON.stringify({ jsonrpc: '2.0', id, result: { text, fields: ['Running', name] } })),
    }
  }
  const request = Buffer.from(`GETSERVICESTATUS${separator}${name}${terminator}`)
  return {
    request: route.path ? maskedFrame(request, true) : request,
    reply: Buffer.from(terminator === '\r\n' ? text + terminator : text),
  }
}

/** Clients that keep their connections. */
export async function keptCalls(route, work) {
  const { clients, inFlight } = work
  let round
  const peers = await openMany(route, clients, (client) => {
    const calls = Array.from({ length: inFlight }, (_, slot) => ({ ...callOf(route, work, client, slot), at: 0 }))
    let answered = []
    let slot = 0
    let offset = 0
    const takeResponse = (bytes, from, to) => {
      const at = from + ID_AT
      const call = calls[(bytes[at + 1] - 48) * 100 + (bytes[at + 2] - 48) * 10 + bytes[at + 3] - 48] ?? calls[0]
      check(bytes, from, to, call.reply, 0)
      answered.push(call)
    }
    const takeBytes = (bytes, start, to) => {
      for (let from = start; from < to; ) {
        const { reply } = calls[slot]
        const end = Math.min(to, from + reply.length - offset)
        check(bytes, from, end, reply, offset)
        offset = (offset + end - from) % reply.length
        from = end
        if (offset > 0) continue
        answered.push(calls[slot])
        slot = (slot + 1) % inFlight
      }
    }
    const send = (batch, now) => {
      for (const call of batch) call.at = now
      peer.socket.write(batch.length === 1 ? batch[0].request : Buffer.concat(batch.map(({ request }) => request)))
    }
    const peer = {
      take: route.rpc ? messages(takeResponse) : takeBytes,
      start: () => send([...calls.slice(slot), ...calls.slice(0, slot)], performance.now()),
      rest() {
        const batch = answered
        if (batch.length === 0) return
        answered = []
        const now = performance.now()
        for (const { at } of batch) round.record(1, now - at)
        if (round.running(now)) return send(batch, now)
        round.waiting -= batch.length
        if (round.waiting === 0) round.done()
      },
    }
    return peer
  })
  return {
    sockets: peers.map(({ socket }) => socket),
    run(next) {
      round = Object.assign(next, { waiting: clients * inFlight })
      for (const peer of peers) peer.start()
    },
  }
}

/** Clients of a tunnel to a listener that closes after each reply: every call is a new connection. */
export async function reconnectingCalls(route, work) {
  const calls = Array.from({ length: work.clients }, (_, client) => callOf(route, work, client, 0))
  const once = (round, call) => {
    const at = performance.now()
    let offset = 0
    const take = (bytes, from, to) => {
      check(bytes, from, to, call.reply, offset)
      offset += to - from
    }
    // The reply has no terminator, so only the close says that it is whole.
    open(route, { opened: (socket) => socket.write(call.request), take }).once('close', () => {
      if (offset !== call.reply.length) throw new Error('A reply was cut short')
      const now = performance.now()
      round.record(1, now - at)
      if (round.running(now)) once(round, call)
      else if (--round.waiting === 0) round.done()
    })
  }
  return {
    sockets: [],
    run(round) {
      round.waiting = calls.length
      for (const call of calls) once(round, call)
    },
  }
}

/** One long reply at a time, which the listener sends in pieces of 100 bytes. Counts MiB. */
export async function longReplies(route, { size }) {
  const request = maskedFrame('{"jsonrpc":"2.0","id":1,"method":"call","params":{"target":"t","text":"GET"}}')
  const reply = Buffer.from(JSON.stringify({ jsonrpc: '2.0', id: 1, result: { text: 'x'.repeat(size) } }))
  let round
  let at
  const send = () => {
    at = performance.now()
    socket.write(request)
  }
  const take = messages((bytes, from, to) => {
    check(bytes, from, to, reply, 0)
    round.record(size / 2 ** 20, performance.now() - at)
    if (round.running(performance.now())) send()
    else round.done()
  })
  const [{ socket }] = await openMany(route, 1, () => ({ take }))
  return {
    sockets: [socket],
    run(next) {
      round = next
      send()
    },
  }
}

export const serveInPieces = (size) => (socket) => {
  const piece = Buffer.alloc(100, 'x')
  const write = (left) => {
    if (left === 0) socket.write('<EOF>')
    else socket.write(piece, () => setImmediate(write, left - piece.length))
  }
  socket.on('data', () => write(size))
}
