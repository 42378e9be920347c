import { execFile } from 'node:child_process'
import { promisify } from 'node:util'

const LIMITS = { timeout: 5000, maxBuffer: 8 << 20, windowsHide: true }

/** What a system program prints. No shell sees the arguments. Rejects if it is missing, fails or hangs. */
export async function outputOf(program: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(program, args, LIMITS)).stdout
}
