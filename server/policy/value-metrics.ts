// Recorded values in Prometheus's text format. There may be tens of thousands, and their labels differ.
import type { Target } from '../targets/target.js'

const HEAD = '# HELP gangway_value The latest recorded values\n# TYPE gangway_value gauge\n'

export const label = (name: string, text: string): string =>
  `${name}="${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`

/** Free text is left out: each new one would be a new series. */
export function* valueMetrics(targets: Iterable<Target>): Generator<string> {
  let head = `\n${HEAD}`
  for (const target of targets) {
    for (const recording of target.recordings) {
      let lines = ''
      const { info, gives } = recording
      const asked = Object.entries(('values' in info && info.values) || {}).map(([name, value]) => `${name}=${value}`)
      const labels = [
        label('target', target.name),
        'event' in info ? label('event', info.event) : label('command', info.command),
        ...(asked.length > 0 ? [label('values', asked.join('&'))] : []),
      ].join(',')
      for (const [name, sample] of recording.current()) {
        const start = `gangway_value{${labels},${label('value', name)}`
        const type = (gives.find((one) => one.name === name) ?? gives.find((one) => name.startsWith(`${one.name}.`)))
          ?.type
        if (typeof sample !== 'string' || type === 'integer') lines += `${start}} ${Number(sample)}\n`
        else if (type === 'choice') lines += `${start},${label('label', sample)}} 1\n`
      }
      if (!lines) continue
      yield head + lines
      head = ''
    }
  }
}
