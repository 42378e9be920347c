// The passwords in a login's text, which nothing declares secret.
import { escapeTemplate } from '../template/index.js'
import { SHORTEST_SECRET } from './secrets.js'
import type { DialectSettings, LoginStep } from './settings.js'

const PASS = 'pass(?:word|wd|code|phrase)?|pwd?'
const MARKS = '[\\s#:=,]+'
/** As in `pass=sesame` or `"token": "sesame"`. */
const NAMED = new RegExp(`(?<![a-z])(?:${PASS}|auth|pin|token|secret)(?:" ?:| ?=) ?("[^"]*"|\\S+)`, 'gi')
/** As in `PASS sesame` or `password sesame level 15`, but not in a filter's `LOW PASS 1000`. */
const BEHIND_PASS = new RegExp(`(?<![a-z]|(?:low|high|band).)(?:${PASS})${MARKS}(\\S+)`, 'gi')
/** As in `PASS open sesame`. */
const WHOLE_REST = new RegExp(`^(?:${PASS})${MARKS}(.+)$`, 'i')
/** As in `AUTH sesame` or `AUTH alice sesame`. */
const BEHIND_AUTH = new RegExp(`(?<![a-z])auth${MARKS}(\\S+)(?:\\s+(\\S+))?`, 'gi')
const PROMPT = /assword(?:\\s|[^a-z])*$/i
/** What stands in a password's place to choose a way of signing in. */
const METHOD = /^(?:login|plain|basic|digest|cram-md5|none|true|false|null)$/i
/** Stands for a variable's text while its place is judged, since that text may hold blanks and marks. */
const VARIABLE = /\ue000(\d+)\ue001/g
const PASSWORD_VARIABLE = new RegExp(`password|(?<![a-z])(?:${PASS}|pin|key|token|secret)(?![a-z])`, 'i')
/** A variable's name, or the word in front of it, that says it is no password. */
const OPEN =
  '(?:user(?:name)?|name|subscribe|select|site|host|addr(?:ess)?|port|channel|zone|topic|mode|baud|units?|range)'
const OPEN_VARIABLE = new RegExp(`(?:${OPEN}|(?<![a-z])id)\\d*$`, 'i')
const OPEN_PLACE = new RegExp(`${OPEN}"?${MARKS}"?(\ue000\\d+\ue001)`, 'gi')

type LoginSettings = Pick<DialectSettings, 'login' | 'loginVariables'>

const isTemplate = (login: readonly LoginStep[], index: number): boolean =>
  login.slice(0, index).some(({ receive }) => receive !== undefined)
const isLong = ({ length }: string): boolean => length >= SHORTEST_SECRET
const unquoted = (word: string): string => word.replace(/^"(.*)"[}\]]*$/, '$1')

function asksForPassword({ expect, receive, reply }: Partial<LoginStep> = {}): boolean {
  const prompts = [expect, receive, reply?.type === 'prompt' && reply.prompt]
  return prompts.some((prompt) => typeof prompt === 'string' && PROMPT.test(prompt))
}

function placedIn(request: string): string[] {
  // A mark may end the value, or belong to it.
  const named = [...request.matchAll(NAMED)].flatMap(([, word = '']) =>
    word.startsWith('"') ? word : [word, word.replace(/[,;&}].*/, '')],
  )
  const behind = [
    ...[...request.matchAll(BEHIND_PASS)].map(([, word = '']) => word),
    ...(WHOLE_REST.exec(request) ?? []).slice(1),
    ...[...request.matchAll(BEHIND_AUTH)].map(([, first = '', second = '']) =>
      isLong(second) || second.includes('\ue000') ? second : first,
    ),
  ]
  const words = named.length > 0 ? named : behind
  return words.map(unquoted).filter((word) => !METHOD.test(word))
}

export interface Passwords {
  /** The words that stand where only a password does, and the variables whose names say that they hold one. */
  certain: string[]
  /** The text of every other variable, unless that is plainly none. */
  likely: string[]
}

export function passwordsIn({ login, loginVariables = {} }: LoginSettings): Passwords {
  const variables = Object.entries(loginVariables).sort(([, one], [, other]) => other.length - one.length)
  const filled = (word: string): string => word.replace(VARIABLE, (_, at) => variables[Number(at)]?.[1] ?? '')
  const open = new Set<string>()
  const placed = login.flatMap(({ send = '' }, index) => {
    const hasSlots = isTemplate(login, index)
    const marked = variables.reduce(
      (text, [, held], at) => text.replaceAll(hasSlots ? escapeTemplate(held) : held, `\ue000${at}\ue001`),
      send,
    )
    const request = (hasSlots ? marked.replace(/(?: \{\w+\})+$/, '') : marked).trim()
    for (const [, variable = ''] of request.matchAll(OPEN_PLACE)) open.add(filled(variable))
    // Where a variable's name says which word is the password, no other is taken for it.
    const used = [...request.matchAll(VARIABLE)].map(([, at]) => variables[Number(at)]?.[0] ?? '')
    if (used.some((name) => PASSWORD_VARIABLE.test(name))) return []
    const words = asksForPassword(login[index - 1]) ? [request] : placedIn(request)
    return words.filter((word) => !(hasSlots && /[{}]/.test(word))).map(filled)
  })
  const heldBy = (isWanted: (name: string, held: string) => boolean): string[] =>
    variables.flatMap(([name, held]) => (isWanted(name, held) ? held : []))
  return {
    certain: [...new Set([...placed, ...heldBy((name) => PASSWORD_VARIABLE.test(name))])].filter(isLong),
    likely: heldBy((name, held) => !OPEN_VARIABLE.test(name) && !open.has(held)).filter(isLong),
  }
}

/** Each request, its words behind the first, each `key=` and each variable's text, since a password need not look like one. */
export function suspectsIn({ login, loginVariables = {} }: LoginSettings): string[] {
  const words = login.flatMap(({ send = '' }, index) => {
    const text = send.trim()
    const word = /\S*$/.exec(text.slice(-256))?.[0].replace(/^[{"]*[a-z_]*"?[#:=,]+/i, '') ?? ''
    const keys = [...text.matchAll(/key"? ?[:=] ?("[^"]*"|[^\s,;&}]+)/gi)].map(([, key]) => key as string)
    // A password may hold such marks itself.
    const all = [
      text,
      ...[...text.split(/\s+/).slice(1), word, /[^#:=,]*$/.exec(word)?.[0] ?? '', ...keys].map(unquoted),
    ]
    return all.filter((one) => !(isTemplate(login, index) && /[{}]/.test(one)))
  })
  return [...words, ...Object.values(loginVariables)].filter(isLong)
}
