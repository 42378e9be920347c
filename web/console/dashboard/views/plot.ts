// How uPlot is to draw a chart.
import Plot from 'uplot'
import type { Bound } from '../readings/scale.js'

/** All for which a chart must be made anew. */
export interface Look {
  dark: boolean
  min?: number
  max?: number
  /** Of values that are words: the one at each height. */
  labels: string[]
  /** `source` is the position of the line's value in the tile. A line in a former unit has none, and is grey. */
  series: { unit: string; bounds: Bound[]; source?: number }[]
}

interface Hooks {
  /** In milliseconds. */
  span(): [number, number]
  zoom?(from: number, to: number): void
  point(index?: number): void
}

/** Series differ in their dashes too. gw-tile.css draws the same in the legend. */
const DASHES = [[], [8, 4], [2, 3], [], [8, 4], [2, 3]]
const FORMER_DASH = [5, 3]
const DAY = 86_400
const numbers = new Intl.NumberFormat('en', { maximumSignificantDigits: 8, useGrouping: false })

const inFigures = (value: number): string =>
  value !== 0 && (Math.abs(value) >= 1e7 || Math.abs(value) < 1e-4)
    ? Number(value.toPrecision(4)).toExponential()
    : numbers.format(value)

function tickOf(seconds: number, step: number, span: number): string {
  const date = new Date(seconds * 1000)
  const day = date.toLocaleDateString(undefined, { month: 'short', day: 'numeric' })
  if (step >= DAY) return day
  return `${span > DAY ? `${day} ` : ''}${date.toTimeString().slice(0, step < 60 ? 8 : 5)}`
}

export function optionsOf(
  look: Look,
  style: CSSStyleDeclaration,
  hooks: Hooks,
): Omit<Plot.Options, 'width' | 'height'> {
  const { labels, series } = look
  const colour = (name: string) => style.getPropertyValue(`--${name}`)
  const colourOf = (source?: number) => colour(source === undefined ? 'muted' : `series-${source}`)
  const font = `11px ${style.fontFamily}`
  const units = [...new Set(series.map(({ unit }) => unit))]
  const scaleOf = (unit: string) => `y${units.indexOf(unit)}`
  const axis = { stroke: colour('muted'), font, grid: { stroke: colour('line'), width: 1 }, ticks: { show: false } }

  const rangeFor =
    (unit: string): Plot.Range.Function =>
    (_, least, most) => {
      if (labels.length > 0) return [-0.3, labels.length - 0.7]
      const limits = series.flatMap((one) => (one.unit === unit ? one.bounds.map(({ at }) => at) : []))
      const all = [least, most, ...limits].filter(Number.isFinite)
      const [low, high] = all.length > 0 ? [Math.min(...all), Math.max(...all)] : [0, 1]
      const [min, max] =
        low === high
          ? [low - (Math.abs(low) / 10 || 1), high + (Math.abs(high) / 10 || 1)]
          : Plot.rangeNum(low, high, 0.12, true)
      return [look.min ?? min, look.max ?? max]
    }

  const drawLimits = (plot: Plot) => {
    const { ctx, bbox } = plot
    const ratio = Plot.pxRatio
    const limits = new Map(
      series.flatMap(({ unit, bounds }) =>
        bounds.map((bound) => [`${unit} ${bound.level} ${bound.at}`, { unit, ...bound }]),
      ),
    )
    ctx.save()
    ctx.font = `${11 * ratio}px ${style.fontFamily}`
    ctx.lineWidth = ratio
    ctx.textBaseline = 'bottom'
    for (const { unit, level, at } of limits.values()) {
      const y = Math.round(plot.valToPos(at, scaleOf(unit), true)) + 0.5
      if (!(y >= bbox.top && y <= bbox.top + bbox.height)) continue
      ctx.strokeStyle = ctx.fillStyle = colour(level === 'warn' ? 'warn' : 'bad')
      ctx.setLineDash(level === 'warn' ? [3 * ratio, 4 * ratio] : [9 * ratio, 3 * ratio])
      ctx.stroke(new Path2D(`M${bbox.left} ${y}h${bbox.width}`))
      // The two may lie close together.
      ctx.textAlign = 'left'
      ctx.fillText(
        `${level === 'warn' ? 'warning' : level} ${at}`,
        bbox.left + (level === 'warn' ? 84 : 4) * ratio,
        y - ratio,
      )
    }
    ctx.restore()
  }

  const selected = (plot: Plot) => {
    const { left, width } = plot.select
    if (width === 0) return
    const [from, to] = [left, left + width].map((at) => Math.round(plot.posToVal(at, 'x') * 1000)) as [number, number]
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false)
    if (width > 4 && from < to) hooks.zoom?.(from, to)
  }

  const seconds = () => hooks.span().map((time) => time / 1000) as [number, number]
  return {
    legend: { show: false },
    cursor: { y: false, drag: { x: hooks.zoom !== undefined, setScale: false }, bind: { dblclick: () => null } },
    padding: [14, units.length > 1 ? 0 : 24, 0, 0],
    hooks: {
      draw: [drawLimits],
      setSelect: [selected],
      setCursor: [({ cursor }) => hooks.point(cursor.idx ?? undefined)],
    },
    scales: {
      x: { range: seconds },
      ...Object.fromEntries(units.map((unit) => [scaleOf(unit), { range: rangeFor(unit) }])),
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 90,
        values: (_, times, __, ___, step) => times.map((time) => tickOf(time, step, seconds()[1] - seconds()[0])),
      },
      ...units.slice(0, 2).map(
        (unit, index): Plot.Axis => ({
          ...axis,
          scale: scaleOf(unit),
          side: index === 0 ? 3 : 1,
          grid: { ...axis.grid, show: index === 0 },
          size: (_, values) => 14 + 7 * Math.max(3, ...(values ?? []).map((text) => text?.length ?? 0)),
          space: 26,
          ...(labels.length > 0 && { splits: labels.map((_, height) => height) }),
          values: (_, heights) =>
            heights.map((height) => labels[height] ?? `${inFigures(height)}${units.length > 1 ? ` ${unit}` : ''}`),
        }),
      ),
    ],
    series: [
      {},
      ...series.map(
        ({ unit, source }): Plot.Series => ({
          scale: scaleOf(unit),
          stroke: colourOf(source),
          dash: source === undefined ? FORMER_DASH : DASHES[source],
          width: 1.75,
          paths: labels.length > 0 ? Plot.paths.stepped?.({ align: 1 }) : Plot.paths.linear?.(),
          // A sample between two gaps has no line to be seen by.
          points: {
            size: 4,
            fill: colourOf(source),
            filter: (plot, at, shown) => (shown ? null : lonely(plot.data[at] ?? [])),
          },
        }),
      ),
    ],
  }
}

function lonely(heights: ArrayLike<number | null | undefined>): number[] {
  const known = Array.from(heights, (height, index) => ({ height, index })).filter(({ height }) => height !== undefined)
  const isGap = (at: number) => (known[at]?.height ?? null) === null
  return known.filter((_, at) => !isGap(at) && isGap(at - 1) && isGap(at + 1)).map(({ index }) => index)
}
