import { html, nothing, type PropertyValues } from 'lit'
import { customElement, property, query } from 'lit/decorators.js'
import type { CommandInfo, GangwayError, TargetInfo } from '../../client/index.js'
import { Draft, needsArguments } from '../state/draft.js'
import { notices, session, traffic, transcript } from '../state/index.js'
import { adviceFor, sentence } from '../text/advice.js'
import { summaryOf } from '../text/reply.js'
import { roughly } from '../text/units.js'
import type { CommandLine } from './gw-command-line.js'
import './gw-command-line.js'
import './gw-console.css'
import './gw-entry.js'
import { stateChip } from './gw-targets.js'
import './gw-transcript.js'
import { icon } from './icons.js'
import { View } from './view.js'

@customElement('gw-console')
export class Console extends View {
  @property({ type: Boolean }) override hidden = false
  @query('gw-command-line') private line?: CommandLine

  constructor() {
    super(session, traffic, transcript)
    this.addEventListener('pick', (event) => this.#pick((event as CustomEvent).detail))
    this.addEventListener('reuse', (event) => this.line?.fill((event as CustomEvent).detail))
  }

  override render() {
    const { target } = session
    if (!target) {
      return html`<div class="empty">
        <h2>No targets</h2>
        <p>The gateway has no target that you may use. Targets, and the roles that allow them, are in its settings.</p>
      </div>`
    }
    return html`
      <gw-targets></gw-targets>
      <div class="work">
        ${this.#heading(target)}
        <gw-command-line .target=${target}></gw-command-line>
        <div class="panes">
          <gw-transcript></gw-transcript>
          ${transcript.selected && html`<gw-entry .entry=${transcript.selected}></gw-entry>`}
        </div>
      </div>
      <p class="unseen" aria-live="polite">${this.#outcome()}</p>
    `
  }

  override updated(changed: PropertyValues) {
    if (changed.get('hidden')) this.line?.focus()
  }

  #heading(target: TargetInfo) {
    const { name, connection, encoding, separator, timeout, state, can } = target
    const listening = traffic.isListening(name)
    const paused = state === 'paused'
    const listen = () => (listening ? traffic.stopListening(name) : traffic.listen(name))
    return html`<div class="heading">
      <h2>${name}</h2>
      ${stateChip(target)}
      <ul class="facts">
        <li>${connection}</li>
        <li>${encoding}</li>
        ${separator && html`<li>separator <code>${separator === ' ' ? 'space' : separator}</code></li>`}
        <li>timeout ${roughly(timeout)}</li>
      </ul>
      <span class="spacer"></span>
      ${
        can.subscribe
          ? html`<button class="button" @click=${listen}>
              ${icon(listening ? 'stop' : 'event')}${listening ? 'Stop listening' : 'Listen'}
            </button>`
          : nothing
      }
      ${
        can.pause
          ? html`<button
              class="button"
              title=${paused ? 'Accept calls again' : 'Refuse new calls from everyone, and finish those under way'}
              @click=${() => this.#pause(name, !paused)}
            >${icon(paused ? 'play' : 'pause')}${paused ? 'Resume' : 'Pause'}</button>`
          : nothing
      }
    </div>`
  }

  /** For screen readers, which cannot glance at the transcript. */
  #outcome(): string {
    const { reply, error, request } = traffic.latest ?? {}
    if (error) return `${request}: ${adviceFor(error)[0]}`
    return reply ? `${request}: ${summaryOf(reply).slice(0, 120)}` : ''
  }

  /** Only a command that changes nothing runs on one click. */
  #pick(command: CommandInfo): void {
    const draft = Draft.of(session.target as TargetInfo, command)
    if (command.readOnly && !needsArguments(command)) {
      traffic.send(draft)
      if (matchMedia('(pointer: fine)').matches) this.line?.focus()
    } else this.line?.fill(draft)
  }

  async #pause(target: string, pause: boolean): Promise<void> {
    try {
      await session.client?.[pause ? 'pause' : 'resume'](target)
      notices.show(pause ? `${target} is paused for everyone` : `${target} takes calls again`)
    } catch (error) {
      notices.show(sentence((error as GangwayError).message))
    }
    await session.refresh()
  }
}
