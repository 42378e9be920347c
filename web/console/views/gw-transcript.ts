import { html, nothing } from 'lit'
import { customElement } from 'lit/decorators.js'
import { live } from 'lit/directives/live.js'
import type { TargetInfo } from '../../client/index.js'
import { history, notices, session, traffic, transcript } from '../state/index.js'
import type { Filter } from '../state/transcript.js'
import { csv, jsonLines } from '../text/export.js'
import { count } from '../text/units.js'
import { commandButtons } from './commands.js'
import './gw-rows.js'
import './gw-transcript.css'
import { download } from './hand-over.js'
import { icon } from './icons.js'
import { menu } from './menu.js'
import { typedIn, View } from './view.js'

const MOST_OFFERED = 6

@customElement('gw-transcript')
export class TranscriptView extends View {
  constructor() {
    super(transcript, session, traffic)
  }

  override render() {
    const { shown, filter, dropped } = transcript
    const none = shown.length === 0
    const forget = () => {
      history.forget()
      notices.show('The history of typed lines is forgotten')
    }
    return html`
      <div class="toolbar">
        <input
          type="search"
          aria-label="Search the transcript"
          placeholder="Search"
          .value=${live(filter.search)}
          @input=${(event: Event) => transcript.narrow({ search: typedIn(event) })}
        />
        <select aria-label="Show" @change=${(event: Event) => transcript.narrow({ show: typedIn(event) as Filter['show'] })}>
          ${['All', 'Calls', 'Events', 'Errors'].map((label) => {
            const show = label.toLowerCase()
            return html`<option value=${show} .selected=${live(show === filter.show)}>${label}</option>`
          })}
        </select>
        <span class="spacer"></span>
        <span class="muted tally">
          ${count(shown.length, 'entry', 'entries')}${dropped ? `, ${dropped.toLocaleString('en')} older dropped` : ''}
        </span>
        ${menu('Transcript actions', [
          [
            traffic.everyTarget ? 'Show only this target' : 'Show every target',
            () => traffic.showEveryTarget(!traffic.everyTarget),
          ],
          [
            'Export as JSON Lines',
            () => download('gangway-transcript.jsonl', 'application/jsonl', jsonLines(transcript.shown)),
            none,
          ],
          ['Export as CSV', () => download('gangway-transcript.csv', 'text/csv', csv(transcript.shown)), none],
          ['Clear the transcript', () => transcript.clear()],
          ['Forget typed history', forget],
        ])}
      </div>
      ${none ? html`<div class="empty">${session.target && this.#empty(session.target)}</div>` : html`<gw-rows></gw-rows>`}
    `
  }

  #empty({ name, connection, commands, can }: TargetInfo) {
    const { search, show } = transcript.filter
    if (search || show !== 'all') {
      return html`<h3>Nothing matches</h3>
        <button class="button" @click=${() => transcript.narrow({ search: '', show: 'all' })}>Show everything</button>`
    }
    if (traffic.isListening(name)) {
      return html`${icon('event')}<h3>Listening to ${name}</h3><p>Whatever it sends will appear here.</p>`
    }
    if (connection === 'feed') {
      return html`${icon('event')}<h3>${name} is a feed</h3>
        <p>It sends without being asked, and everyone who listens shares one connection.</p>
        ${can.subscribe ? html`<button class="button primary" @click=${() => traffic.listen(name)}>Start listening</button>` : nothing}`
    }
    return html`${icon('prompt')}<h3>Talk to ${name}</h3>
      <p>Type a command above${commands?.length ? ', or pick one of these' : ''}. Each request appears here with its reply and the bytes on the wire.</p>
      ${commands && commandButtons(commands.slice(0, MOST_OFFERED))}`
  }
}
