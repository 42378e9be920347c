// Calls are tallied in plain numbers, and written as text in slices when they are scraped. prom-client gives only the
// process's own figures: it builds a key from the labels for each observation, and writes all of a metric in one turn.
import { performance } from 'node:perf_hooks'
import { collectDefaultMetrics, Registry } from 'prom-client'
import { GangwayError } from '../../protocol/errors.js'
import { LOST_LINES_METRIC, lostLines } from '../log.js'
import type { MemoryAccount } from '../memory-account.js'
import { SlicedJobs, slicesOf } from '../slices.js'
import type { Storage } from '../storage/storage.js'
import type { Target } from '../targets/target.js'
import type { Targets } from '../targets/targets.js'
import type { Traffic } from '../transport/memory.js'
import type { After } from './chain.js'
import { label, valueMetrics } from './value-metrics.js'

/** Milliseconds. */
const BOUNDS = [1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000]

class Buckets {
  readonly counts = new Float64Array(BOUNDS.length + 1)
  sum = 0

  add(milliseconds: number): void {
    let index = 0
    while (index < BOUNDS.length && milliseconds > (BOUNDS[index] as number)) index++
    this.counts[index] = (this.counts[index] as number) + 1
    this.sum += milliseconds
  }
}

class Tally {
  ok = 0
  readonly errors = new Map<string, number>()
  /** By declared command, and then by outcome. */
  readonly commands = new Map<string, Map<string, number>>()
  readonly duration = new Buckets()
  readonly wait = new Buckets()

  command(name: string, outcome: string): void {
    if (!this.commands.has(name)) this.commands.set(name, new Map())
    const outcomes = this.commands.get(name) as Map<string, number>
    outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1)
  }
}

type Sample = [labels: Record<string, string>, value: number]

const [Counter, Gauge] = ['counter', 'gauge'] as const

const headOf = (name: string, help: string, type: string): string => `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`

interface Measured {
  targets: Targets
  storage: Storage
  memory: MemoryAccount
  clientTraffic: Traffic
  clientsByRoute(): Map<string, number>
}

/** Turns the text of one process into that of all which share its port. */
export type Widen = (own: () => Promise<string>) => () => Promise<string>

let processRegistry: Registry | undefined

export class Metrics {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE
  /** Each gives the lines of one metric. */
  private readonly metrics: (() => Iterable<string>)[] = []
  private readonly scrapes = new SlicedJobs()
  /** By target. Calls to a name that is no target count under the empty one, so that no caller can invent a label. */
  private readonly tallies = new Map<string, Tally>()
  private readonly targets: Targets

  constructor({ targets, storage, memory, clientTraffic, clientsByRoute }: Measured) {
    this.targets = targets
    const directions = ({ sent, received }: Traffic, labels = {}): Sample[] => [
      [{ ...labels, direction: 'sent' }, sent],
      [{ ...labels, direction: 'received' }, received],
    ]
    this.add(Counter, 'calls_total', 'Calls by target and outcome', ['target', 'outcome'], () =>
      [...this.tallies].flatMap(([target, { ok, errors }]) =>
        [['ok', ok] as const, ...errors].map(([outcome, count]): Sample => [{ target, outcome }, count]),
      ),
    )
    this.add(Counter, 'command_calls_total', 'Calls of declared commands', ['target', 'command', 'outcome'], () =>
      this.commandCalls(),
    )
    this.histogram('call_duration_seconds', 'Time from a call to its answer', (tally) => tally.duration)
    this.histogram('queue_wait_seconds', 'Time from a call until it has a connection', (tally) => tally.wait)
    for (const [name, help, read] of [
      ['connections', 'Connections to the listener', ({ load }) => load.connections],
      ['max_connections', 'The limit on connections to the listener', ({ load }) => load.maxConnections],
      ['queued_calls', 'Calls that wait for a connection', ({ load }) => load.queued],
      ['target_down', '1 if the latest dial failed', ({ state }) => Number(state === 'down')],
      [
        'target_failing',
        '1 if the listener takes connections, and calls fail',
        ({ state }) => Number(state === 'failing'),
      ],
      ['target_paused', '1 if the target is paused', ({ state }) => Number(state === 'paused')],
    ] satisfies [string, string, (status: Target['status']) => number][]) {
      this.add(Gauge, name, help, ['target'], () =>
        [...targets.byName].map(([target, { status }]) => [{ target }, read(status)]),
      )
    }
    this.add(Gauge, 'clients', 'Connected clients', ['route'], () =>
      [...clientsByRoute()].map(([route, count]) => [{ route }, count]),
    )
    this.add(Counter, 'listener_bytes_total', 'Bytes to and from listeners', ['target', 'direction'], () =>
      [...targets.counters].flatMap(([target, traffic]) => directions(traffic, { target })),
    )
    this.add(Counter, 'stray_frames_total', 'Frames that no call, event or subscriber took', ['target'], () =>
      [...targets.counters].map(([target, { strays }]) => [{ target }, strays]),
    )
    this.add(Counter, 'dropped_bytes_total', 'Bytes from listeners that were passed over', ['target'], () =>
      [...targets.counters].map(([target, { dropped }]) => [{ target }, dropped]),
    )
    this.add(Gauge, 'memory_bytes', 'What is held for clients, calls and topics', [], () => [[{}, memory.used]])
    this.add(Gauge, 'max_memory_bytes', 'The limit on that', [], () => [[{}, memory.limit]])
    this.add(Counter, 'memory_shortages_total', 'Holders that were refused or evicted for memory', ['action'], () =>
      Object.entries(memory.shortages).map(([action, count]) => [{ action }, count]),
    )
    this.add(Counter, 'client_bytes_total', 'Bytes to and from WebSocket clients', ['direction'], () =>
      directions(clientTraffic),
    )
    this.add(Gauge, 'storage_failing', '1 if storage is failing', ['part'], () =>
      Object.entries(storage.failing).map(([part, failing]) => [{ part }, failing ? 1 : 0]),
    )
    this.add(Counter, 'samples_total', 'Samples stored in history, or dropped', ['outcome'], () =>
      Object.entries({ stored: storage.samples.stored, ...storage.samples.dropped }).map(([outcome, count]) => [
        { outcome },
        count,
      ]),
    )
    this.add(Counter, LOST_LINES_METRIC.name, LOST_LINES_METRIC.help, [], () => [[{}, lostLines()]])
  }

  readonly count: After = (attempt, outcome) => {
    if (attempt.kind !== 'call') return
    const name = attempt.target?.name ?? ''
    let tally = this.tallies.get(name)
    if (!tally) {
      tally = new Tally()
      this.tallies.set(name, tally)
    }
    if (outcome instanceof GangwayError) tally.errors.set(outcome.reason, (tally.errors.get(outcome.reason) ?? 0) + 1)
    else tally.ok++
    if (attempt.declared)
      tally.command(attempt.declared.info.name, outcome instanceof GangwayError ? outcome.reason : 'ok')
    if (!attempt.passed) return
    const duration = performance.now() - attempt.startedAt
    tally.duration.add(duration)
    tally.wait.add(Number.isNaN(attempt.sentAt) ? duration : attempt.sentAt - attempt.startedAt)
  }

  text = async (): Promise<string> => {
    // The process's own figures need observers, which a gateway that is never scraped can do without.
    if (!processRegistry) {
      processRegistry = new Registry()
      collectDefaultMetrics({ register: processRegistry })
    }
    const own = await this.scrapes.run(async () => {
      const slices: string[] = []
      for (const slice of slicesOf(this.lines())) {
        // A copy through a buffer is one string, where the slice is thousands that would all be joined at the end.
        slices.push(Buffer.from(slice).toString())
        await this.scrapes.spend(slice.length)
      }
      return slices.join('')
    })
    return own + (await processRegistry.metrics())
  }

  private *lines(): Generator<string> {
    for (const [index, lines] of this.metrics.entries()) {
      if (index > 0) yield '\n'
      yield* lines()
    }
    yield* valueMetrics(this.targets.byName.values())
  }

  private *commandCalls(): Generator<Sample> {
    for (const [target, { commands }] of this.tallies) {
      for (const [command, outcomes] of commands)
        for (const [outcome, count] of outcomes) yield [{ target, command, outcome }, count]
    }
  }

  private add(
    type: 'counter' | 'gauge',
    suffix: string,
    help: string,
    labelNames: string[],
    samples: () => Iterable<Sample>,
  ): void {
    const name = `gangway_${suffix}`
    this.metrics.push(function* () {
      yield headOf(name, help, type)
      for (const [labels, value] of samples()) {
        const pairs = labelNames.map((key) => label(key, labels[key] ?? ''))
        yield `${name}${pairs.length > 0 ? `{${pairs}}` : ''} ${value}\n`
      }
    })
  }

  private histogram(suffix: string, help: string, pick: (tally: Tally) => Buckets): void {
    const name = `gangway_${suffix}`
    const bounds = [...BOUNDS.map((bound) => bound / 1000), '+Inf']
    const { tallies } = this
    this.metrics.push(function* () {
      yield headOf(name, help, 'histogram')
      for (const [target, tally] of tallies) {
        const { counts, sum } = pick(tally)
        const labels = label('target', target)
        let total = 0
        const buckets = bounds.map((le, index) => {
          total += counts[index] as number
          return `${name}_bucket{${labels},le="${le}"} ${total}\n`
        })
        // In one piece, so that no call is counted between a target's buckets and its count.
        yield `${buckets.join('')}${name}_sum{${labels}} ${sum / 1000}\n${name}_count{${labels}} ${total}\n`
      }
    })
  }
}
