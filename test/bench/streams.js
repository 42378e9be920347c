// Loads of bytes and of events.
import { randomBytes } from 'node:crypto'
import { check, maskedFrame, messages, openMany, readAccepted } from './wire.js'

const BLOCK = randomBytes(256 << 10)
const BLOCKS_PER_ORDER = 64
const ORDER = BLOCK.length * BLOCKS_PER_ORDER
const MIB = 2 ** 20

/** Checks an endless repetition of BLOCK, and calls `whole` after each ORDER of it. */
function blockChecker(whole) {
  let position = 0
  return (bytes, start, to) => {
    for (let from = start; from < to; ) {
      const end = Math.min(to, from + BLOCK.length - (position % BLOCK.length))
      check(bytes, from, end, BLOCK, position % BLOCK.length)
      position += end - from
      from = end
      if (position % ORDER === 0) whole()
    }
  }
}

function writeOrder(socket, block) {
  for (let count = 0; count < BLOCKS_PER_ORDER; count++) socket.write(block)
}

/** Each byte that arrives orders 16 MiB. */
export const serveDownloads = (socket) =>
  socket.on('data', (orders) => orders.forEach(() => void writeOrder(socket, BLOCK)))

/** Each 16 MiB that arrive get one byte. */
export function serveUploads(accepted) {
  const take = blockChecker(() => socket.write('.'))
  const socket = readAccepted(accepted, take)
}

/** Two orders are always under way, so that the stream never pauses. Counts MiB. */
export async function transfers(route, { clients, upload }) {
  const bytes = upload ? BLOCK : Buffer.from('.')
  const message = route.path ? maskedFrame(bytes, true) : bytes
  let round
  const order = ({ socket }) => (upload ? writeOrder(socket, message) : socket.write(message))
  const peers = await openMany(route, clients, () => {
    const whole = () => {
      round.record(ORDER / MIB)
      if (round.running(performance.now())) order(peer)
      else if (--round.waiting === 0) round.done()
    }
    const receipts = (_bytes, from, to) => {
      for (let at = from; at < to; at++) whole()
    }
    const peer = { take: upload ? receipts : blockChecker(whole) }
    return peer
  })
  return {
    sockets: peers.map(({ socket }) => socket),
    run(next) {
      round = Object.assign(next, { waiting: 2 * clients })
      for (const peer of [...peers, ...peers]) order(peer)
    },
  }
}

const lineOf = (number) => `tick=${String(number).padStart(9, '0')};pump=4;pressure=17.25`

/** The listener sends `burst` frames in one write, and the next when every subscriber has them all. Counts deliveries. */
export async function feed(route, { clients, burst }, listener) {
  const suffix = route.rpc ? '"}}' : ''
  let round
  let expected
  let sent = 0
  let sentAt
  let waiting = clients
  let subscribed
  const allSubscribed = new Promise((resolve) => (subscribed = resolve))
  const push = () => {
    const lines = Array.from({ length: burst }, () => lineOf(sent++))
    expected = lines.map((line) => Buffer.from(line + suffix))
    waiting = clients
    sentAt = performance.now()
    for (const socket of listener.sockets) socket.write(`${lines.join('\r\n')}\r\n`)
  }
  const peers = await openMany(route, clients, () => {
    let seen = route.rpc ? -1 : 0
    const take = (bytes, _from, to) => {
      if (seen++ < 0) return --waiting === 0 && subscribed()
      const end = expected[(seen - 1) % burst]
      check(bytes, to - end.length, to, end, 0)
      if (seen < sent) return
      const now = performance.now()
      round.record(burst, now - sentAt)
      if (--waiting > 0) return
      if (round.running(now)) push()
      else round.done()
    }
    return { take: messages(take) }
  })
  if (route.rpc) {
    const subscribe = maskedFrame('{"jsonrpc":"2.0","id":1,"method":"subscribe","params":{"target":"t"}}')
    for (const { socket } of peers) socket.write(subscribe)
    await allSubscribed
  }
  while (listener.sockets.size === 0) await new Promise(setImmediate)
  return {
    sockets: peers.map(({ socket }) => socket),
    run(next) {
      round = next
      push()
    },
  }
}
