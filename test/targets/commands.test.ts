import { expect, test } from 'vitest'
import { startGateway } from '../support/gateway.js'
import { startMock } from '../support/mock.js'
import { failure, openRpc } from '../support/rpc.js'

const commands = {
  STATUS: { args: [{ name: 'service', pattern: '^\\w+$' }] },
  MODE: {
    args: [
      { name: 'mode', choices: ['on', 'off'] },
      { name: 'delay', optional: true },
    ],
  },
  SAY: { args: [{ name: 'to' }, { name: 'words', rest: true }] },
  TIME: {},
}

async function echoing(target = {}) {
  const mock = await startMock((socket) => socket.pipe(socket))
  const rpc = await openRpc((await startGateway({ targets: { t: { address: mock.address, ...target } } })).ws)
  return { mock, call: (params: object) => rpc.request('call', { target: 't', ...params }) }
}

test.each([
  [{}, { command: 'X', args: ['a<EOF>REBOOT'] }, 'terminator'],
  [{}, { command: 'X', args: ['a##b'] }, 'argument 1 holds the separator'],
  [{}, { command: 'X', args: ['a#', 'b'] }, 'argument 1 runs into the separator'],
  [{}, { command: 'X##y' }, 'the command holds the separator'],
  [{}, { base64: btoa('a<EOF>b') }, 'terminator'],
  [{}, { text: '\ud800' }, 'utf-8 lacks'],
  [{ preset: 'line' }, { command: 'get', args: ['a\r\nflush_all'] }, 'argument 1'],
  [{ preset: 'line' }, { text: 'get a\nflush_all' }, 'line break'],
  [{ encoding: 'ascii' }, { text: 'é' }, 'ascii lacks'],
  [{ commands }, { command: 'REBOOT' }, 'declares'],
  [{ commands }, { text: ' TIME' }, 'declares'],
  [{ commands }, { base64: btoa('REBOOT') }, 'declares'],
  [{ commands }, { text: 'TIME##now' }, 'TIME takes no arguments'],
  [{ commands }, { text: 'STATUS' }, '"service" of STATUS is missing'],
  [{ commands }, { text: 'STATUS##a\n' }, 'must match'],
  [{ commands }, { base64: btoa('SAY##a##\xff') }, 'not valid utf-8'],
  [{ commands }, { command: 'MODE', args: ['ON'] }, 'must be one of on, off'],
  [{ commands }, { command: 'SAY', args: ['a##b', 'c'] }, 'argument 1 holds the separator'],
  [{ commands }, { text: 'SAY##a##b<EOF>REBOOT' }, 'terminator'],
])('%j refuses %j, and nothing is sent', async (target, params, message) => {
  const { mock, call } = await echoing(target)
  const response = await call(params)
  expect(response).toMatchObject(failure(4400, 'invalid_command', false))
  expect(response.error.message).toContain(message)
  expect(mock.connections).toBe(0)
})

test.each([
  [{ commands }, { command: 'status', args: ['sshd'] }, { text: 'STATUS##sshd' }],
  [{ commands }, { text: 'mode##on' }, { text: 'MODE##on' }],
  [{ commands }, { command: 'SAY', args: ['all', 'a##b'] }, { text: 'SAY##all##a##b' }],
  [{ commands }, { base64: btoa('SAY##all##a##b') }, { text: 'SAY##all##a##b' }],
  [{ encoding: 'shift_jis' }, { text: 'ソ##表' }, { fields: ['ソ', '表'] }],
  [{ encoding: 'utf-16le', preset: 'line' }, { text: '\u0a41\u4100' }, { text: '\u0a41\u4100' }],
  [{ preset: 'mllp' }, { text: 'MSH|a\rPID|b' }, { text: 'MSH|a\rPID|b' }],
  [{ preset: 'stx-etx' }, { text: 'weight' }, { text: 'weight' }],
  [{}, { base64: btoa('a\xff') }, { text: 'a\ufffd', lossy: true, base64: btoa('a\xff') }],
  [{ preset: 'length', encoding: 'utf-16le' }, { base64: btoa('a\0b') }, { lossy: true, base64: btoa('a\0b') }],
  [{ preset: 'length', encoding: 'binary' }, { base64: 'AP8=' }, { base64: 'AP8=' }],
])('%j carries %j', async (target, params, result) => {
  expect((await (await echoing(target)).call(params)).result).toMatchObject(result)
})

test('a replacement character that the listener meant is not lossy', async () => {
  expect((await (await echoing()).call({ text: '\ufffd' })).result).toEqual({ text: '\ufffd', fields: ['\ufffd'] })
})
