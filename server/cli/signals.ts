import { printError } from './output.js'

/** Under `npm start` one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO = 1000

/** Resolves at the first of these signals. A later one ends the process without waiting. */
export function stopSignal(signals: NodeJS.Signals[]): Promise<void> {
  let first: number | undefined
  return new Promise((resolve) => {
    const stop = (): void => {
      first ??= performance.now()
      resolve()
      if (performance.now() - first < ECHO) return
      printError('stopped without waiting for the calls under way')
      process.exit(1)
    }
    for (const signal of signals) process.on(signal, stop)
  })
}
