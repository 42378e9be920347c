// The list of targets as JSON. Like targets repeat their commands, so the list is kept as pieces, and theirs are one.
import type { TargetInfo } from '../../protocol/messages.js'
import type { SlicedJobs } from '../slices.js'

/** What it costs to look at a target, in characters of JSON. */
const LOOK = 256

/** `describe` is called when the list's turn has come. The work ends early, with nothing, once `isWanted` says no. */
export function encodeTargets(
  describe: () => TargetInfo[],
  jobs: SlicedJobs,
  isWanted: () => boolean,
): Promise<Buffer[]> {
  return jobs.run(async () => (isWanted() ? encode(describe(), jobs, isWanted) : []))
}

async function encode(targets: TargetInfo[], jobs: SlicedJobs, isWanted: () => boolean): Promise<Buffer[]> {
  const encoded = new Map<unknown, Buffer>()
  const pieces: Buffer[] = []
  let before = '['
  await jobs.spend(LOOK * targets.length)
  for (const { commands, events, ...own } of targets) {
    if (!isWanted()) return []
    let text = before + JSON.stringify(own).slice(0, -1)
    await jobs.spend(text.length)
    for (const [key, list] of Object.entries({ commands, events })) {
      if (!list) continue
      if (!encoded.has(list)) encoded.set(list, await encodeList(list, jobs))
      pieces.push(Buffer.from(`${text},"${key}":`), encoded.get(list) as Buffer)
      text = ''
    }
    if (text) pieces.push(Buffer.from(text))
    before = '},'
  }
  pieces.push(Buffer.from(targets.length > 0 ? '}]' : '[]'))
  return pieces
}

async function encodeList(list: readonly unknown[], jobs: SlicedJobs): Promise<Buffer> {
  const items: string[] = []
  for (const item of list) {
    const text = JSON.stringify(item)
    items.push(text)
    await jobs.spend(text.length)
  }
  return Buffer.from(`[${items.join()}]`)
}
