import { startMock } from './mock.js'
import { delay } from './virtual-time.js'

/**
 * A line listener with a thread for each connection, which takes `timeOf(line)` over each command. It does not notice
 * a close until it has worked through all that it has read. `work` holds each command and its time, in order.
 */
export async function startSlowMock(timeOf: (line: string) => number) {
  const seen = { work: [] as { line: string; time: number }[], working: 0, mostAtOnce: 0 }
  const mock = await startMock(
    (socket) => {
      let thread = Promise.resolve()
      let rest = ''
      const handle = async (line: string) => {
        const time = timeOf(line)
        seen.work.push({ line, time })
        seen.mostAtOnce = Math.max(seen.mostAtOnce, ++seen.working)
        if (time > 0) await delay(time)
        seen.working--
        if (socket.writable) socket.write(`re ${line}\r\n`)
      }
      socket.on('end', () => thread.then(() => socket.end()))
      socket.setEncoding('utf8').on('data', (text: string) => {
        const lines = (rest + text).split('\r\n')
        rest = lines.pop() as string
        for (const line of lines) thread = thread.then(() => handle(line))
      })
    },
    { allowHalfOpen: true },
  )
  return Object.assign(seen, { mock, target: { address: mock.address, preset: 'line' } })
}
