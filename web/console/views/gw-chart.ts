import { customElement, property } from 'lit/decorators.js'
import Plot from 'uplot'
import 'uplot/dist/uPlot.min.css'
import { theme } from '../state/index.js'
import { timeOfDay } from '../text/units.js'
import { View } from './view.js'

/** Seconds that the time axis spans at least, so that the first few points do not fill it. */
const LEAST_SPAN = 30
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 })

@customElement('gw-chart')
export class Chart extends View {
  @property({ attribute: false }) points: Plot.AlignedData = [[], []]
  #plot?: Plot

  constructor() {
    super(theme)
    this.onResize(() => this.requestUpdate())
  }

  override updated() {
    const size = { width: this.clientWidth, height: this.clientHeight }
    if (!this.isConnected) return
    this.#plot ??= new Plot({ ...size, ...this.#options() }, this.points, this)
    this.#plot.setSize(size)
    this.#plot.setData(this.points)
  }

  override disconnectedCallback() {
    super.disconnectedCallback()
    this.#plot?.destroy()
    this.#plot = undefined
  }

  #options(): Omit<Plot.Options, 'width' | 'height'> {
    // A canvas cannot read custom properties, so the style sheet lends it these three.
    const colour = (name: 'color' | 'outlineColor' | 'borderColor') => () => getComputedStyle(this)[name]
    const axis = {
      stroke: colour('outlineColor'),
      font: `11px ${getComputedStyle(this).fontFamily}`,
      grid: { stroke: colour('borderColor'), width: 1 },
      ticks: { show: false },
    }
    const describe = ({ cursor: { idx }, data }: Plot) => {
      const value = typeof idx === 'number' ? data[1]?.[idx] : null
      this.title =
        typeof value === 'number'
          ? `${value} at ${timeOfDay((data[0][idx as number] as number) * 1000).slice(0, 8)}`
          : ''
    }
    return {
      legend: { show: false },
      cursor: { y: false, drag: { x: false } },
      padding: [8, 24, 0, 0],
      hooks: { setCursor: [describe] },
      scales: {
        x: { range: (_, first, last) => [Math.min(first, this.#latest(last) - LEAST_SPAN), this.#latest(last)] },
        y: {
          range: (_, least, most) => (least === most ? [least - 1, most + 1] : Plot.rangeNum(least, most, 0.1, true)),
        },
      },
      axes: [
        { ...axis, size: 24, space: 90, values: (_, times) => times.map((time) => timeOfDay(time * 1000).slice(0, 8)) },
        { ...axis, size: 48, space: 24, values: (_, values) => values.map((value) => compact.format(value)) },
      ],
      series: [{}, { stroke: colour('color'), width: 2, points: { size: 4, fill: colour('color') } }],
    }
  }

  /** With one point, uPlot offers a range that reaches far into the future. */
  #latest(fallback: number): number {
    return this.points[0][this.points[0].length - 1] ?? fallback
  }
}
