import { html } from 'lit'
import { customElement, property, state } from 'lit/decorators.js'
import Plot from 'uplot'
import 'uplot/dist/uPlot.min.css'
import type { Label, Point } from '../../../../protocol/messages.js'
import { theme } from '../../state/index.js'
import { View } from '../../views/view.js'
import { clock } from '../clock.js'
import { fingerprint, type Tile } from '../layout/layout.js'
import { go, type Period } from '../place.js'
import type { Observation } from '../readings/observation.js'
import { boundsOf } from '../readings/scale.js'
import { byUnit, fitted, joined, seenBy, spanOf, strokesOf } from '../readings/series.js'
import { type Look, optionsOf } from './plot.js'
import { moment } from './states.js'

const POINTS = 600
/** History is read again this often, which mends what the page itself has missed. */
const REFRESH = 60_000
const RETRY = 5000

@customElement('gw-chart')
export class Chart extends View {
  @property({ attribute: false }) tile!: Tile
  @property({ attribute: false }) observations: Observation[] = []
  @property({ attribute: false }) period: Period = {}
  @property({ attribute: false }) zooms = true
  /** What is drawn: the times, and each series. */
  points: Plot.AlignedData = [[]]
  @state() private pointed = ''
  @state() private fault = ''
  @state() private formerUnits = ''
  #plot?: Plot
  #look = ''
  #span: [number, number] = [0, 0]
  #recorded: { key: string; again: number; series: Point[][] } = { key: '', again: 0, series: [] }

  constructor() {
    super(theme)
    this.onResize(() => this.requestUpdate())
  }

  override render() {
    const reset = () => this.zooms && go({ from: undefined, to: undefined })
    return html`<div class="plot" role="img" aria-label="${this.tile.title} over time" @dblclick=${reset}></div>
      <p class="pointed ${this.fault ? 'fault' : 'muted'}">${this.fault || this.pointed || this.formerUnits}</p>`
  }

  override updated() {
    const { observations, tile } = this
    const holder = this.querySelector('.plot') as HTMLElement
    if (!this.isConnected) return
    this.#recall()
    const series = observations.map((one, index) => joined(this.#recorded.series[index] ?? [], seenBy(one)))
    this.#span = fitted(spanOf(this.period, observations), this.period, series)
    const words = series.flat().flatMap(({ value }) => (typeof value === 'number' || value === null ? [] : value))
    const labels = [
      ...new Set<Label>([...observations.flatMap(({ info }) => (words.length > 0 && info?.labels) || []), ...words]),
    ]
    const heightOf = (value: Label) => (typeof value === 'number' ? value : labels.indexOf(value))
    const lines = observations.flatMap((one, source) =>
      byUnit(series[source] ?? [], one.unit ?? '').map((line, index) => ({ ...line, source, isFormer: index > 0 })),
    )
    const former = new Set(lines.flatMap(({ unit, isFormer }) => (isFormer ? unit || 'no unit' : [])))
    this.formerUnits = former.size > 0 ? `The unit has changed: the grey line is in ${[...former].join(' or ')}` : ''
    const tables = lines.map(({ points }) => strokesOf(points, heightOf))
    this.points = tables.length > 1 ? Plot.join(tables) : (tables[0] ?? [[]])
    const look: Look = {
      dark: theme.dark,
      min: tile.min,
      max: tile.max,
      labels: labels.map(String),
      series: lines.map(({ unit, source, isFormer }) => ({
        unit,
        source: isFormer ? undefined : source,
        bounds: isFormer ? [] : boundsOf(observations[source] as Observation),
      })),
    }
    if (fingerprint(look) !== this.#look) this.#destroy()
    this.#look = fingerprint(look)
    const size = { width: holder.clientWidth, height: holder.clientHeight }
    const zoom = this.zooms ? (from: number, to: number) => go({ from, to }) : undefined
    const hooks = { span: () => this.#span, zoom, point: (index?: number) => this.#point(index, look) }
    this.#plot ??= new Plot({ ...size, ...optionsOf(look, getComputedStyle(this), hooks) }, this.points, holder)
    // To draw anew would end a selection that is being made.
    if (this.#plot.select.width > 0) return
    if (size.width !== this.#plot.width || size.height !== this.#plot.height) this.#plot.setSize(size)
    this.#plot.setData(this.points)
  }

  override disconnectedCallback() {
    super.disconnectedCallback()
    this.#destroy()
  }

  #destroy(): void {
    this.#plot?.destroy()
    this.#plot = undefined
  }

  #point(index: number | undefined, { labels, series: lines }: Look): void {
    const [times, ...series] = this.points
    const values = series.flatMap((heights, at) => {
      const height = index === undefined ? undefined : heights[index]
      return typeof height === 'number' ? `${labels[height] ?? height} ${lines[at]?.unit ?? ''}`.trim() : []
    })
    this.pointed =
      values.length > 0
        ? `${values.join(' · ')} at ${moment((times[index as number] as number) * 1000, clock.now())}`
        : ''
  }

  #recall(): void {
    const { observations, period } = this
    const key = fingerprint([period, observations.map(({ source, signal }) => [source, Boolean(signal?.past)])])
    if (key !== this.#recorded.key) this.#recorded = { key, again: 0, series: [] }
    const recorded = this.#recorded
    if (Date.now() < recorded.again) return
    recorded.again = Date.now() + REFRESH
    const read = async (): Promise<void> => {
      await clock.known
      const [from, to] = spanOf(period, observations).map(Math.round)
      recorded.series = await Promise.all(
        observations.map(({ signal }) => signal?.past?.({ from, to, points: POINTS }) ?? []),
      )
      this.fault = ''
      this.requestUpdate()
    }
    if (!observations.some(({ signal }) => signal?.past)) return
    read().catch((error: Error) => {
      recorded.again = Date.now() + RETRY
      this.fault = `The history could not be read: ${error.message}`
    })
  }
}
