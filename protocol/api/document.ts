// What OpenAPI and AsyncAPI have in common. A document is written as JSON in small pieces, and never exists as one object.
import type { ApiTarget } from './commands.js'
import { identifiers } from './identifiers.js'
import type { Schema, SignIn, Site } from './schemas.js'

export type Member = [name: string, value: unknown]

/** A document is its head and then its body. The body is the same however the gateway was reached. */
export interface DocumentFormat {
  head(site: Site): string
  body(targets: readonly ApiTarget[], signIn: SignIn): Iterable<string>
}

/** The start of an object that has further members. */
export const opening = (members: Schema): string => `${JSON.stringify(members).slice(0, -1)},`

/** An object, with one piece for each member. */
export function* objectText(members: Iterable<Member>): Generator<string> {
  let before = '{'
  for (const [name, value] of members) {
    yield `${before}${JSON.stringify(name)}:${JSON.stringify(value)}`
    before = ','
  }
  yield before === '{' ? '{}' : '}'
}

/** Gives the schema that `make` makes from `source` and nothing else, or a reference to it. */
export type Share = (kind: string, source: unknown, make: () => Schema) => Schema

interface Use {
  /** The target that had the schema first. */
  first: string
  reference?: Schema
}

/** The first target that needs a schema has it in place. Every other target refers to one copy under `components`. */
export class SharedSchemas {
  /** By the JSON of a source, and then by the kind of schema. */
  private readonly uses = new Map<string, Map<string, Use>>()
  /** Like targets have the very same sources, which need not be written as JSON again. */
  private readonly usesOfObjects = new WeakMap<object, Map<string, Use>>()
  private readonly shared: [name: string, make: () => Schema][] = []
  private readonly idOf = identifiers()

  /** For the schemas of one of a target's commands or events. */
  of(target: string, name: string): Share {
    return (kind, source, make) => {
      const uses = this.usesOf(source)
      const use = uses.get(kind) ?? { first: target }
      uses.set(kind, use)
      if (use.first === target) return make()
      if (!use.reference) {
        const id = this.idOf(name, kind)
        use.reference = { $ref: `#/components/schemas/${id}` }
        this.shared.push([id, make])
      }
      return use.reference
    }
  }

  *components(): Generator<Member> {
    for (const [name, make] of this.shared) yield [name, make()]
  }

  private usesOf(source: unknown): Map<string, Use> {
    const object = typeof source === 'object' && source !== null ? source : undefined
    const known = object && this.usesOfObjects.get(object)
    if (known) return known
    const text = JSON.stringify(source ?? null)
    const uses = this.uses.get(text) ?? new Map<string, Use>()
    // Only the first is remembered, since some sources are made anew for each target.
    if (object && uses.size === 0) this.usesOfObjects.set(object, uses)
    this.uses.set(text, uses)
    return uses
  }
}
