// When history is deleted and packed, and how the clock of its retention outlives a restart.
import { performance } from 'node:perf_hooks'
import type { Log } from '../log.js'
import type { Operations } from './operations.js'
import { PROBATION, Retention } from './retention.js'
import { hourOf } from './samples.js'

type Name = 'survey' | 'saveRetention' | 'maintain'
type Request = <One extends Name>(
  name: One,
  ...args: Parameters<Operations[One]>
) => Promise<Awaited<ReturnType<Operations[One]>>>

const PERIOD = 10_000
/** Where nothing has used history, the first upkeep comes after this time. */
const UNASKED_DELAY = 300_000
const SAVE_PERIOD = 60_000

export class Upkeep {
  readonly #request: Request
  readonly #keep: () => number
  readonly #log: Log
  #retention: Promise<Retention> | undefined
  #savedAt: number | undefined
  #timer: NodeJS.Timeout | undefined
  #state: 'idle' | 'started' | 'stopped' = 'idle'

  constructor(request: Request, keep: () => number, log: Log) {
    this.#request = request
    this.#keep = keep
    this.#log = log
  }

  start(): void {
    if (this.#state !== 'idle') return
    this.#state = 'started'
    clearTimeout(this.#timer)
    const run = (): unknown =>
      this.run()
        // Storage has logged the failure.
        .catch(() => {})
        .then(() => this.#state === 'started' && this.#timer?.refresh())
    this.#timer = setTimeout(run, PERIOD).unref()
  }

  startUnasked(): void {
    this.#timer = setTimeout(() => this.start(), UNASKED_DELAY).unref()
  }

  stop(): void {
    this.#state = 'stopped'
    clearTimeout(this.#timer)
  }

  /** The time by which history expires. It may be ahead of a system clock that has just jumped back. */
  async time(): Promise<number> {
    this.start()
    return (await this.#load()).advance(Date.now(), performance.now())
  }

  /** Without a saved clock, retention goes by the newest sample. So it is saved before a wrong clock can add one. */
  async beforeWriting(): Promise<void> {
    await this.time()
    if (this.#savedAt === undefined) await this.#save()
  }

  async run(): Promise<void> {
    const retention = await this.#load()
    const { oldest, newest } = await this.#request('survey')
    if (oldest !== undefined) retention.skipTo(oldest, this.#keep())
    const firstKept = hourOf(Math.min(await this.time(), Date.now()) - this.#keep())
    const isDue = performance.now() - (this.#savedAt ?? Number.NEGATIVE_INFINITY) >= SAVE_PERIOD
    if (newest !== undefined && isDue) await this.#save()
    while (await this.#request('maintain', firstKept, hourOf(Date.now())));
  }

  #load(): Promise<Retention> {
    this.#retention ??= this.#request('survey').then(
      (survey) => {
        const retention = new Retention(survey, Date.now(), performance.now())
        const jump = retention.jumpTo(Date.now())
        if (Math.abs(jump) > PROBATION) {
          const cause = jump > 0 ? 'the clock has jumped, or no gateway ran,' : 'the clock has jumped back'
          this.#log.warn(
            { bySeconds: Math.round(jump / 1000) },
            `${cause} since history was last used; nothing expires by that until it has lasted`,
          )
        }
        return retention
      },
      (error) => {
        this.#retention = undefined
        throw error
      },
    )
    return this.#retention
  }

  /** Deleting must go on where this fails for lack of room. */
  async #save(): Promise<void> {
    const { text } = await this.#load()
    this.#savedAt = performance.now()
    await this.#request('saveRetention', text).catch(() => {})
  }
}
