import type { Charset } from '../charset.js'
import { malformed, matches } from '../framing/framing.js'
import { Pattern } from '../pattern/index.js'
import type { ReplyReader, Template } from '../template/index.js'
import type { Framer } from './framer.js'
import { readWith, together } from './reading-step.js'
import type { Request, Step } from './request.js'
import { Scope } from './scope.js'
import type { DialectSettings, LoginStep } from './settings.js'
import { deferredStep } from './steps.js'

export interface LoginScriptStep extends Omit<LoginStep, 'send' | 'receive'> {
  /** A template only behind a step with `receive`, so that a password may hold braces. */
  readonly send: string | Template | undefined
  readonly receive: ReplyReader | undefined
}

/** The steps of a login with their templates compiled. `scope` has the faults, and the values that are used. */
export function compileLogin(settings: DialectSettings, charset: Charset): { script: LoginScriptStep[]; scope: Scope } {
  const scope = new Scope(settings.login.some(({ receive }) => receive !== undefined) ? settings : {}, charset)
  const sends: Template[] = []
  const read: ReplyReader[] = []
  const script = settings.login.map((step, index): LoginScriptStep => {
    const path = ['login', index]
    const isTemplate = settings.login.slice(0, index).some(({ receive }) => receive !== undefined)
    const send = isTemplate && step.send !== undefined ? scope.send(step.send, [...path, 'send']) : step.send
    if (typeof send === 'object') sends.push(send)
    if (typeof send === 'object' && scope.faults.length === 0) scope.checkKnown(send, read, [...path, 'send'])
    const receive = step.receive === undefined ? undefined : scope.receive(step.receive, [...path, 'receive'], sends)
    if (receive) read.push(receive)
    return { ...step, send, receive }
  })
  return { script, scope }
}

/** The greeting and the login of a new connection, as one request. Its reply is the greeting. */
export class Login implements Request {
  readonly name = '(login)'
  readonly steps: Step[]
  readonly script: readonly LoginScriptStep[]
  /** It sends something, which may be a password. */
  readonly secret: boolean
  /** The first step only waits for the listener to speak. */
  readonly greeting: boolean

  constructor(script: LoginScriptStep[], greeting: boolean, framer: Framer, encode: (text: string) => Uint8Array) {
    this.script = script
    this.greeting = greeting
    this.secret = script.some(({ send }) => send !== undefined)
    this.steps = script.map((step): Step => {
      const { send, expect, receive } = step
      const reply = expect !== undefined || receive || step.reply ? framer.replyOf(step.reply) : undefined
      const read = reply && checking(step)
      if (typeof send === 'object') return { ...deferredStep(step, send, {}, framer), reply, read }
      return { pieces: send === undefined ? [] : framer.request.encode(encode(send)), reply, read }
    })
    if (greeting) this.steps.unshift({ pieces: [], reply: framer.reply })
  }

  /** What has gone wrong if the step at `index` fails, for an error message. */
  failureAt(index: number): string {
    if (!this.greeting) return `the login failed at step ${index + 1}`
    return index === 0 ? 'no greeting came' : `the login failed at step ${index}`
  }
}

/** The error never holds the listener's answer, which may echo a password. */
function checking({ expect, receive }: LoginScriptStep): Step['read'] {
  const pattern = expect === undefined ? undefined : new Pattern(expect)
  return (message, turn) => {
    const reading = receive && readWith(receive, message, { values: {}, ...turn.known, id: turn.id })
    if ((receive && !reading) || (pattern && !matches(pattern, 'expect', message.text))) {
      throw malformed('the reply was not the expected one')
    }
    if (reading) turn.known = together(turn.known, reading)
    return turn.reply ?? {}
  }
}
