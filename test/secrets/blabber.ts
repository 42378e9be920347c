// A listener that repeats every secret it has heard, on any connection and in any spelling, and the search for them.
import { setTimeout as sleep } from 'node:timers/promises'
import { seeded } from '../protocol/seeded.js'
import { startLineMock } from '../support/mock.js'

const hex = (text) => Buffer.from(text).toString('hex')

export const spellings = [
  (text) => text,
  (text) => text.toUpperCase(),
  (text) => JSON.stringify(text).slice(1, -1),
  (text) => encodeURIComponent(text),
  (text) => hex(text),
  (text) =>
    hex(text)
      .toUpperCase()
      .replace(/..(?!$)/g, '$& '),
  (text) => Buffer.from(text).toString('base64'),
]

/** `settled` are in the settings, and `given` come from a caller. The `customer` is no secret, but must not be logged. */
export function markersOf(seed) {
  const { pick, below } = seeded(seed)
  const word = () =>
    Array.from({ length: 12 }, () => pick([...'bcdfghjkmnpqrstvwxzBCDFGHJKMNPQRSTVWXZ23456789'])).join('')
  const pin = 0x1a00_0000 + below(0x00ff_ffff)
  return {
    settled: { key: `${word()}"é${word()}`, fixed: word(), pin: String(pin), password: word() },
    pinInHex: pin.toString(16),
    given: { value: word(), argument: word() },
    customer: word(),
  }
}

/** The names of the markers of which `got` shows a telling part, also inside base64. */
export function leaksIn(got, markers) {
  const text = typeof got === 'string' ? got : JSON.stringify(got)
  const decoded = (text.match(/[A-Za-z0-9+/]{12,}/g) ?? []).map((run) => Buffer.from(run, 'base64').toString())
  const all = [text, ...decoded].join('\n').toLowerCase()
  const parts = (marker) => [marker.slice(0, 8), marker.slice(-8)]
  const forms = (marker) => [...spellings.map((spell) => spell(marker)), ...parts(marker), ...parts(marker).map(hex)]
  return Object.keys(markers).filter((name) => forms(markers[name]).some((form) => all.includes(form.toLowerCase())))
}

export function descriptionOf({ settled }, withEvents) {
  const said = 'SAID {steady:d} {number:d} {words}'
  const reads = (send, more = {}) => ({ readOnly: true, send, receive: said, ...more })
  return {
    preset: 'line',
    login: [{ send: `PASS ${settled.password}`, expect: '^OK' }],
    ...(withEvents && { events: { news: 'NEWS {steady:d} {number:d} {words}' } }),
    values: {
      key: { secret: true, default: settled.key, pattern: '.+', escaped: '"' },
      fixed: { secret: true, fixed: settled.fixed },
      pin: { secret: true, default: Number(settled.pin) },
      value: { secret: true },
      numbers: { list: ',' },
      texts: { list: ' ' },
    },
    commands: {
      open: reads('OPEN {key} {fixed} {pin:08X}'),
      give: { send: 'GIVE {value}', receive: said },
      TELL: { args: [{ name: 'argument', secret: true }], receive: said },
      status: reads('STATUS'),
      kept: reads('KEPT {key}', { maxAge: '1m' }),
      lists: reads('LISTS', { receive: 'LISTS {numbers:d} {texts}' }),
      table: { readOnly: true, send: 'TABLE', receive: 'ROW{_}', rows: 'ROW {number:d} {words}' },
      json: reads('JSON', { receive: { json: { tree: 'tree' } } }),
      steps: {
        readOnly: true,
        steps: [
          { send: 'STATUS', receive: said },
          { send: 'TABLE', receive: 'ROW {_}' },
        ],
      },
      dump: { readOnly: true, send: 'DUMP' },
      fail: { readOnly: true, send: 'FAIL', receive: 'OK', errors: 'ERR {number:d} {words}' },
      odd: reads('ODD'),
      twice: { send: 'TWICE', receive: said },
      ...(withEvents && { push: reads('PUSH', { receive: { event: 'news' } }) }),
    },
  }
}

/** Long enough to be streamed in parts on a target that has events. */
const FILLER = 'lorem ipsum '.repeat(1500)

export async function startBlabber(seed) {
  const markers = markersOf(seed)
  const { pick, below } = seeded(seed)
  const { pin } = markers.settled
  const heard = new Set(Object.values(markers.settled))
  const words = () => [markers.pinInHex, ...[...heard].map((secret) => pick(spellings)(secret))].join(' ')
  const replies = {
    PASS: (line) => `OK ${line}`,
    LISTS: () => `LISTS 1,${pin},3 ${[...heard].join(' ')}`,
    TABLE: () => `ROW ${pin} ${words()}`,
    JSON: () => JSON.stringify({ tree: { pin: Number(pin), [markers.settled.fixed]: [...heard] } }),
    DUMP: () => `${FILLER}${words()}`,
    FAIL: () => `ERR ${pin} ${words()}`,
    ODD: () => `${markers.customer} ${words()}`,
    TWICE: () => `SAID 21 ${pin} ${words()}\r\n${markers.customer} ${words()}`,
    PUSH: () => `NEWS 21 ${pin} ${words()}`,
  }
  const writing = new WeakMap()
  /** In two pieces, which part somewhere among the secrets. */
  async function write(socket, text) {
    const bytes = Buffer.from(`${text}\r\n`)
    const cut = bytes.length - 1 - below(Math.min(bytes.length - 1, 100))
    socket.write(bytes.subarray(0, cut))
    await sleep(1)
    socket.write(bytes.subarray(cut))
  }
  const mock = await startLineMock((line, socket) => {
    const [verb, word] = line.split(' ')
    if (verb === 'GIVE' || verb === 'TELL') heard.add(word)
    const reply = replies[verb]?.(line) ?? `SAID 21 ${pin} ${words()} ${line}`
    writing.set(
      socket,
      Promise.resolve(writing.get(socket)).then(() => write(socket, reply)),
    )
  })
  return { mock, markers }
}
