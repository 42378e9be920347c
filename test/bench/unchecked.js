// The least that a JSON-RPC gateway on ws can do: no checks, limits, timeouts or errors, and short replies only.
// node unchecked.js PORT LISTENER_PORT line|eof
import { connect } from 'node:net'
import { WebSocketServer } from 'ws'

const [port, listenerPort, preset] = process.argv.slice(2)
const buffer = Buffer.allocUnsafeSlow(256 << 10)
const unsent = new Map()

function flush() {
  for (const [socket, text] of unsent) socket.write(text, 'latin1')
  unsent.clear()
}

function send(socket, text) {
  if (unsent.size === 0) setImmediate(flush)
  unsent.set(socket, (unsent.get(socket) ?? '') + text)
}

function answer({ client, id }, text, separator) {
  const json = JSON.stringify({ jsonrpc: '2.0', id, result: { text, fields: text.split(separator) } })
  send(client, `\x81${String.fromCharCode(json.length)}${json}`)
}

function dial(take) {
  const onread = { buffer, callback: (size) => void take(buffer.latin1Slice(0, size)) }
  return connect({ port: listenerPort, host: '127.0.0.1', noDelay: preset === 'line', onread })
}

function pooled() {
  const calls = []
  let rest = ''
  const socket = dial((text) => {
    const lines = (rest + text).split('\r\n')
    rest = lines.pop()
    for (const line of lines) answer(calls.shift(), line, ' ')
  })
  return (call, parts) => {
    calls.push(call)
    send(socket, `${parts.join(' ')}\r\n`)
  }
}

function perCommand(call, parts) {
  let reply = ''
  const socket = dial((text) => (reply += text))
  socket.write(`${parts.join('##')}<EOF>`)
  socket.on('end', () => {
    socket.destroy()
    answer(call, reply, '##')
  })
}

const ways = preset === 'line' ? [pooled(), pooled()] : [perCommand]
let clients = 0
new WebSocketServer({ port, host: '127.0.0.1' }).on('connection', (ws, { socket: client }) => {
  const submit = ways[clients++ % ways.length]
  ws.on('error', () => {}).on('message', (message) => {
    const { id, params } = JSON.parse(message)
    submit({ client, id }, [params.command, ...params.args])
  })
})
