import { RE2JS } from 're2js'

export interface Pattern {
  /** Whether the pattern occurs anywhere in the text. */
  test(text: string): boolean
  /** The most steps that one character of the text can cost. */
  programSize(): number
}

/**
 * Compiles a regular expression that runs in time linear in its input, so that no value can stall the process.
 * The price is RE2's syntax: lookaround and back-references throw.
 */
export function compilePattern(source: string): Pattern {
  return RE2JS.compile(RE2JS.translateRegExp(source))
}
