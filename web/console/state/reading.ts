import type { ReactiveController, ReactiveControllerHost } from 'lit'
import type { Client, GangwayError, Reply, Subscription, Update } from '../../client/index.js'
import { numberIn, partOf } from '../text/reply.js'
import type { Tile } from './tile.js'

const MOST_POINTS = 900
const TICK = 1000
/** A watch that the gateway ended is asked for again: on a wall, nobody is there to do it. */
const RETRY = 5000

interface Series {
  key: string
  /** Seconds, and the number read then; null breaks the line. */
  points: [number[], (number | null)[]]
}

/** A chart keeps its past while the user is away at the console. */
const pasts = new WeakMap<Tile, Series>()

/** Watches a tile's command for as long as the tile is on the page. */
export class Reading implements ReactiveController {
  reply?: Reply
  /** When the reply came. */
  at?: number
  /** Why the latest poll gave no reply. */
  error?: GangwayError
  points: Series['points'] = [[], []]
  #key?: string
  #subscription?: Subscription
  #ticker?: ReturnType<typeof setInterval>
  #retry?: ReturnType<typeof setTimeout>

  constructor(
    private readonly host: ReactiveControllerHost & { tile: Tile; isConnected: boolean },
    private readonly client: () => Client | undefined,
  ) {
    host.addController(this)
  }

  get stale(): boolean {
    if (this.at === undefined) return false
    const late = Date.now() - this.at > this.host.tile.every * 2 + 2000
    return late || this.error !== undefined || this.client()?.state !== 'open'
  }

  hostConnected(): void {
    this.#ticker = setInterval(() => this.host.requestUpdate(), TICK)
    this.host.requestUpdate()
  }

  hostDisconnected(): void {
    clearInterval(this.#ticker)
    this.#stop()
  }

  hostUpdate(): void {
    const { tile, isConnected } = this.host
    const { target, command, args, every, part } = tile
    const source = JSON.stringify([target, command, args, part])
    if (!isConnected || this.#key === source + every) return
    this.#stop()
    this.#key = source + every
    if (pasts.get(tile)?.key !== source) {
      pasts.set(tile, { key: source, points: [[], []] })
      this.reply = this.at = this.error = undefined
    }
    this.points = (pasts.get(tile) as Series).points
    this.#plot(undefined)
    this.#subscription = this.client()?.watch({ target, command, args, every }, (update) => this.#take(update))
  }

  #stop(): void {
    clearTimeout(this.#retry)
    this.#subscription?.close()
    this.#key = undefined
  }

  #take(update: Update): void {
    if (update.type === 'event') {
      this.reply = update
      this.at = Date.now()
      this.error = undefined
    } else if (update.type === 'error') {
      this.error = update.error
      if (update.ended) this.#retry = setTimeout(() => this.#stop(), RETRY)
    }
    this.#plot(update.type === 'event' ? numberIn(partOf(update, this.host.tile.part) ?? '') : undefined)
    this.host.requestUpdate()
  }

  #plot(value: number | undefined): void {
    const [times, values] = this.points
    if (value === undefined && (values.at(-1) ?? null) === null) return
    const series = pasts.get(this.host.tile) as Series
    const time = Math.max(Date.now() / 1000, (times.at(-1) ?? 0) + 0.001)
    series.points = [[...times, time].slice(-MOST_POINTS), [...values, value ?? null].slice(-MOST_POINTS)]
    this.points = series.points
  }
}
