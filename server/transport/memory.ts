import { Buffer } from 'node:buffer'
import { BlockPool } from '../../protocol/pipe/block-pool.js'
import { Pipe } from '../../protocol/pipe/pipe.js'

const options = { pauseAt: 256 << 10, pool: new BlockPool(Buffer.allocUnsafeSlow) }

/** A pipe for a socket. Its blocks are Buffers, so that Node can read and write them without a wrapper. */
export function socketPipe(): Pipe {
  return new Pipe(options)
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** Byte counts that many sockets add to. */
export interface Traffic {
  received: number
  sent: number
}
