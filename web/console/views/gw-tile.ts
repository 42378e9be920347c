import { html, nothing } from 'lit'
import { customElement, property } from 'lit/decorators.js'
import type { Reply } from '../../client/index.js'
import { dashboard, notices, session } from '../state/index.js'
import { Reading } from '../state/reading.js'
import type { Tile } from '../state/tile.js'
import { adviceFor, sentence } from '../text/advice.js'
import { itemsOf, numberIn, partOf, toneOf } from '../text/reply.js'
import { count, roughly } from '../text/units.js'
import { oneLine } from '../text/visible.js'
import './gw-chart.js'
import { icon } from './icons.js'
import { menu } from './menu.js'
import { View } from './view.js'

const MOST_ITEMS = 300
/** A value longer than this is set in smaller type. */
const SHORT = 14

@customElement('gw-tile')
export class TileView extends View {
  @property({ attribute: false }) tile!: Tile
  readonly #reading = new Reading(this, () => session.client)

  constructor() {
    super(session, dashboard)
  }

  override render() {
    const { title, target, every } = this.tile
    const { reply, error, at, stale } = this.#reading
    const age = at && Date.now() - at
    return html`<article class="card tile ${stale ? 'stale' : ''}" aria-label=${title}>
      <header>
        <h3 draggable="true" title="Drag to move">${title}</h3>
        ${stale ? html`<span class="chip warn">Stale</span>` : nothing} ${this.#menu()}
      </header>
      <div class="reading">${reply ? this.#body(reply) : html`<p class="muted">${error ? 'No value yet' : 'Waiting for the first reply…'}</p>`}</div>
      ${error && html`<p class="fault">${icon('alert')}<span>${adviceFor(error)[0]}. ${sentence(error.message)}</span></p>`}
      <footer class="muted">
        <span>${target} · every ${roughly(every)}</span>
        <span class="age">${age === undefined ? '' : age < 1500 ? 'just now' : `${roughly(age)} ago`}</span>
      </footer>
    </article>`
  }

  #body(reply: Reply) {
    const { kind, part, title } = this.tile
    if (kind === 'list') {
      const items = itemsOf(reply)
      return html`<p class="muted">${count(items.length, 'item')}${items.length > MOST_ITEMS ? `, the first ${MOST_ITEMS} shown` : ''}</p>
        <ul tabindex="0" aria-label="${title} items">${items.slice(0, MOST_ITEMS).map((item) => html`<li>${oneLine(item, 100)}</li>`)}</ul>`
    }
    const text = partOf(reply, part)
    if (text === undefined) return html`<p class="muted">The reply has no item ${part}.</p>`
    const value = oneLine(text) || '(empty)'
    const size = value.length > SHORT ? 'long' : ''
    if (kind === 'value') return html`<p class="value ${size}">${value}</p>`
    if (kind === 'status')
      return html`<p class="value status ${size} ${toneOf(text) ?? ''}"><i class="dot ${toneOf(text) ?? ''}"></i>${value}</p>`
    const number = numberIn(text)
    return html`
      ${number === undefined ? html`<p class="muted">No number in “${oneLine(text, 60)}”</p>` : html`<p class="value">${number.toLocaleString('en', { maximumSignificantDigits: 15 })}</p>`}
      <gw-chart role="img" aria-label="${title} over time" .points=${this.#reading.points}></gw-chart>
    `
  }

  #menu() {
    const { tile } = this
    const index = dashboard.tiles.indexOf(tile)
    const move = (step: number) => async () => {
      dashboard.move(tile, index + step)
      // An element that moves loses the focus.
      await this.updateComplete
      this.querySelector('summary')?.focus()
    }
    const remove = () => {
      dashboard.remove(tile)
      notices.show(`Removed “${tile.title}”`, () => dashboard.add([tile], index))
      document.querySelector<HTMLElement>('gw-dashboard .heading button')?.focus()
    }
    return menu(`Actions for ${tile.title}`, [
      ['Rename or edit', () => dashboard.edit(tile)],
      [tile.wide ? 'Make narrow' : 'Make wide', () => dashboard.change(tile, { wide: !tile.wide })],
      ['Move earlier', move(-1), index === 0],
      ['Move later', move(1), index === dashboard.tiles.length - 1],
      ['Remove', remove],
    ])
  }
}
