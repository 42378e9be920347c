import { Sender } from 'ws'

/** A masked frame, from ws's own sender, so that the gateway is held against another reading of the protocol. */
export const frame = (opcode: number, payload: Buffer | string, options = {}) =>
  Buffer.concat(Sender.frame(Buffer.from(payload), { fin: true, mask: true, readOnly: true, opcode, ...options }))

export const handshake = (path: string) =>
  `GET ${path} HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n` +
  `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${btoa('x'.repeat(16))}\r\n\r\n`
