// One client's stay on each route. Each makes some calls, with the whims that the ledger has planned, and leaves.
import { once } from 'node:events'
import { request } from 'node:http'
import { WebSocket } from 'ws'

/** The ways in which a client goes without waiting for its answers. */
function vanish({ ledger, visit }, socket, tcp) {
  if (visit.vanished) return
  visit.vanished = true
  ledger.count('vanish')
  visit.random.pick([() => socket.terminate(), () => socket.close(), () => tcp.resetAndDestroy()])()
}

async function connect(url) {
  const socket = new WebSocket(url).on('error', () => {})
  const closed = new Promise((resolve) => socket.on('close', (code, reason) => resolve([code, String(reason)])))
  const [[{ socket: tcp }]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')])
  return { socket, tcp, closed }
}

function indulge(call, { cancel, leave }) {
  const { whim, random } = call
  if (whim === 'cancel') random.below(2) === 0 ? cancel() : setTimeout(cancel, random.below(50))
  if (whim === 'vanish') leave()
  call.onArrival = { cancelOnArrival: cancel, vanishOnArrival: leave }[whim]
}

const outcomeOf = ({ result, error }) => result ?? error.data

async function rpc(context) {
  const { ledger, visit, ws, pushes, oneWay, listener } = context
  const { random } = visit
  const { socket, tcp, closed } = await connect(`${ws}/ws`)
  const send = (message) => socket.send(JSON.stringify(message))
  const notify = (method, params) => send({ jsonrpc: '2.0', method, params })
  const window = 1 + random.below(8)
  let left = 1 + random.below(60)
  let waiting = 0
  const lastEvents = new Map()

  function fill() {
    // Calls fail fast while the listener is down, and one restart would use them all up.
    if (listener.restarting) return void listener.restarting.then(fill)
    const calls = []
    for (; waiting < window && left > 0 && !ledger.spent && !visit.vanished; waiting++, left--) {
      calls.push(ledger.plan(visit))
    }
    const requests = calls.map((call) => {
      if (oneWay && call.random.below(5) === 0) Object.assign(call, { command: 'TELL', reply: '' })
      const { tag, command, filler, timeout } = call
      const params = { target: 't', command, args: [String(tag), filler], timeout }
      return { jsonrpc: '2.0', id: tag, method: 'call', params }
    })
    if (requests.length > 1 && random.below(3) === 0) send(requests)
    else requests.forEach(send)
    for (const call of calls) {
      indulge(call, { cancel: () => notify('cancel', { id: call.tag }), leave: () => vanish(context, socket, tcp) })
    }
    if (waiting === 0) socket.close()
  }

  function hear({ text }) {
    if (text === undefined) return
    const [, connection, number] = /^event-(\d+)-(\d+)$/.exec(text) ?? []
    const last = lastEvents.get(connection) ?? 0
    if (!(Number(number) > last)) ledger.violate(`a subscriber got ${text.slice(0, 20)} after event ${last}`)
    lastEvents.set(connection, Number(number))
    ledger.count('event')
  }

  socket.on('message', (data) => {
    for (const message of [JSON.parse(data)].flat()) {
      const call = ledger.calls[message.id]
      if (message.method) hear(message.params)
      else if (call?.visit !== visit) ledger.violate(`another's response: ${String(data).slice(0, 80)}`)
      else {
        ledger.record(call, 'told', outcomeOf(message))
        waiting--
      }
    }
    fill()
  })
  if (pushes && random.below(20) === 0) notify('subscribe', { target: 't' })
  fill()
  await closed
}

/** A failure closes the socket, and its reason speaks for all the messages that have no reply. */
async function plain(context) {
  const { ledger, visit, ws, separator } = context
  const { socket, tcp, closed } = await connect(`${ws}/ws/t`)
  const waiting = []
  const leave = () => vanish(context, socket, tcp)
  socket.on('message', (data) => {
    if (/^(hello|event-[\d-]+)$/.test(data)) return
    if (waiting.length === 0) return void ledger.violate(`a message that nobody asked for: ${data}`)
    ledger.record(waiting.shift(), 'told', { text: String(data) })
    if (waiting.length === 0) socket.close()
  })
  for (let left = 1 + visit.random.below(12); left > 0 && !ledger.spent && !visit.vanished; left--) {
    const call = ledger.plan(visit)
    // This route has no timeout of a call's own, and each silence would hold a connection for the target's.
    if (call.fault === 'silence') call.fault = 'late'
    waiting.push(call)
    socket.send(['DO', call.tag, call.filler].join(separator))
    indulge(call, { cancel: () => {}, leave })
  }
  if (waiting.length === 0) socket.close()
  const [code, why] = await closed
  const [, reason, sent] = /^(\w+) \((sent|not sent)\)/.exec(why) ?? []
  if (visit.vanished || (!reason && code !== 1000)) return
  for (const call of waiting) ledger.record(call, 'told', { reason: reason ?? 'closed', sent: sent !== 'not sent' })
}

async function http({ ledger, visit, url }) {
  if (ledger.spent) return
  const call = ledger.plan(visit)
  const streamed = visit.random.below(2) === 0
  const headers = { 'content-type': 'application/json', accept: streamed ? 'application/octet-stream' : '*/*' }
  const asking = request(`${url}/api/targets/t/call`, { method: 'POST', headers, agent: false })
  const leave = () => {
    visit.vanished = true
    asking.destroy()
  }
  asking.end(JSON.stringify({ command: 'DO', args: [String(call.tag), call.filler], timeout: call.timeout }))
  indulge(call, { cancel: leave, leave })
  try {
    const [response] = await once(asking, 'response')
    const body = Buffer.concat(await response.toArray()).toString()
    const outcome =
      response.statusCode !== 200 ? JSON.parse(body).error.data : streamed ? { text: body } : JSON.parse(body)
    ledger.record(call, 'told', outcome)
  } catch {
    if (streamed && !visit.vanished) ledger.record(call, 'told', { reason: 'broken stream' })
  }
}

export const visits = { rpc, plain, http }
