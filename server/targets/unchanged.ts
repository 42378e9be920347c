// Finds what a reload has left as it was. Descriptions are compiled once for each object of the settings, and a worker
// gets its settings as a copy, so every part that is unchanged is replaced by the object that is in force.
import type { TargetSettings } from '../config/settings.js'

type Keys = Record<string, unknown>

const isObject = (value: unknown): value is Keys => typeof value === 'object' && value !== null

/** The order of names counts: the first event that reads a frame gets it, and so does the first command with a text. */
function isSame(one: unknown, other: unknown): boolean {
  if (Object.is(one, other)) return true
  if (!isObject(one) || !isObject(other) || Array.isArray(one) !== Array.isArray(other)) return false
  const [names, otherNames] = [Object.keys(one), Object.keys(other)]
  return (
    names.length === otherNames.length &&
    names.every((name, index) => name === otherNames[index] && isSame(one[name], other[name]))
  )
}

function withUnchangedCommands(before: Keys, after: Keys): Keys {
  const entries = Object.entries(after).map(([name, command]): [string, unknown] => [
    name,
    Object.hasOwn(before, name) && isSame(before[name], command) ? before[name] : command,
  ])
  return entries.every(([name, command]) => command === after[name]) ? after : Object.fromEntries(entries)
}

/** Serves one reload. Thousands of targets share the objects of a preset, and each pair of those is compared once. */
export class Unchanged {
  /** By a new object, and then by the object in force in its place: the one to use. */
  private readonly choices = new Map<Keys, Map<unknown, Keys>>()

  /** Gives `before` itself if nothing has changed. */
  keep(before: TargetSettings | undefined, after: TargetSettings): TargetSettings {
    const inForce: Keys = { ...before }
    const entries = Object.entries(after).map(([key, value]) => [key, this.choose(key, inForce[key], value)] as const)
    const isUntouched =
      entries.length === Object.keys(inForce).length &&
      entries.every(([key, value]) => Object.hasOwn(inForce, key) && value === inForce[key])
    return before && isUntouched ? before : { ...after, ...Object.fromEntries(entries) }
  }

  private choose(key: string, before: unknown, after: unknown): unknown {
    if (before === after || !isObject(after)) return after
    const choices = this.choices.get(after)
    // A new target shares what an earlier target of its preset has kept.
    if (!isObject(before)) return choices?.values().next().value ?? after
    let chosen = choices?.get(before)
    chosen ??= isSame(before, after) ? before : key === 'commands' ? withUnchangedCommands(before, after) : after
    this.choices.set(after, (choices ?? new Map()).set(before, chosen))
    return chosen
  }
}
