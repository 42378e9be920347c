import { html, nothing } from 'lit'
import { customElement, query, state } from 'lit/decorators.js'
import { repeat } from 'lit/directives/repeat.js'
import { canPin } from '../state/draft.js'
import { dashboard, notices, session } from '../state/index.js'
import { newTile, starterTiles } from '../state/starter.js'
import { readDashboard, type Tile, writeDashboard } from '../state/tile.js'
import { count } from '../text/units.js'
import './gw-dashboard.css'
import './gw-tile.js'
import { download } from './hand-over.js'
import { icon } from './icons.js'
import { menu } from './menu.js'
import { View } from './view.js'

const LARGEST_FILE = 1 << 20

const save = (text: string) => download('gangway-dashboard.json', 'application/json', [text])

@customElement('gw-dashboard')
export class DashboardView extends View {
  @state() private importFault = ''
  @query('input[type=file]') private picker!: HTMLInputElement
  #dragged?: Tile

  constructor() {
    super(dashboard, session)
  }

  override render() {
    const { tiles } = dashboard
    const target = session.targets.find(({ commands }) => commands?.some(canPin))
    const command = target?.commands?.find(canPin)
    const add = () => target && command && dashboard.edit(newTile({ target: target.name, command: command.name }))
    return html`
      <div class="heading">
        <h2>Dashboard</h2>
        <span class="muted">${tiles.length > 0 ? count(tiles.length, 'tile') : ''}</span>
        <span class="spacer"></span>
        <button class="button" ?disabled=${!command} @click=${add}>${icon('plus')}Add a tile</button>
        ${menu('Dashboard actions', [
          ['Export to a file', () => save(writeDashboard(tiles)), tiles.length === 0],
          ['Import from a file', () => this.picker.click()],
          [
            'Full screen',
            () => this.querySelector('.tiles')?.requestFullscreen(),
            tiles.length === 0 || !document.fullscreenEnabled,
          ],
        ])}
        <input type="file" accept=".json,application/json" hidden @change=${this.#import} />
      </div>
      ${this.#warnings()}
      ${
        tiles.length === 0
          ? this.#empty(Boolean(command))
          : html`<div class="tiles">${repeat(
              tiles,
              (tile) => tile,
              (tile, index) => this.#tile(tile, index),
            )}</div>`
      }
    `
  }

  #tile(tile: Tile, index: number) {
    const start = (event: DragEvent) => {
      this.#dragged = tile
      event.dataTransfer?.setData('text/plain', tile.title)
      event.dataTransfer?.setDragImage(event.currentTarget as Element, event.offsetX, event.offsetY)
    }
    const end = () => {
      this.#dragged = undefined
    }
    const over = (event: Event) => this.#dragged && event.preventDefault()
    const drop = (event: Event) => {
      over(event)
      if (this.#dragged) dashboard.move(this.#dragged, index)
    }
    return html`<gw-tile class=${tile.wide ? 'wide' : ''} .tile=${tile} @dragstart=${start} @dragend=${end} @dragover=${over} @drop=${drop}></gw-tile>`
  }

  #warnings() {
    const { unreadable, unsaved } = dashboard
    const banner = (body: unknown) => html`<div class="banner warn" role="alert">${icon('alert')}${body}</div>`
    const dismiss = () => {
      this.importFault = ''
    }
    return [
      unreadable &&
        banner(html`<p>
            <strong>The saved dashboard cannot be opened:</strong> ${unreadable.cause}. It is left as it is, and changes
            made here are not saved until you discard it.
          </p>
          <button class="button" @click=${() => save(unreadable.text)}>Download it</button>
          <button class="button" @click=${() => dashboard.discardUnreadable()}>Discard it</button>`),
      unsaved
        ? banner(html`<p><strong>This browser refused to save the dashboard.</strong> Export it to keep it.</p>`)
        : nothing,
      this.importFault &&
        banner(html`<p>${this.importFault}</p><button class="button" @click=${dismiss}>Dismiss</button>`),
    ]
  }

  #empty(canAdd: boolean) {
    const starter = starterTiles(session.targets)
    return html`<div class="empty">
      ${icon('grid')}
      <h3>Keep an eye on your listeners</h3>
      <p>A tile repeats a read-only command and shows the answer as a status, a value, a list or a chart.</p>
      ${canAdd ? nothing : html`<p>None of your targets has such a command yet. Declare one with <code>readOnly: true</code> in the gateway's settings.</p>`}
      ${starter.length > 0 ? html`<button class="button primary" @click=${() => dashboard.add(starter)}>Use the starter dashboard</button>` : nothing}
    </div>`
  }

  /** Adds to the tiles that are there, so that an import loses nothing. */
  async #import(): Promise<void> {
    const file = this.picker.files?.[0]
    if (!file) return
    try {
      if (file.size > LARGEST_FILE) throw new Error('it is too large to be a dashboard')
      const tiles = readDashboard(await file.text())
      dashboard.add(tiles)
      this.importFault = ''
      notices.show(`Added ${count(tiles.length, 'tile')}`)
    } catch (error) {
      this.importFault = `${file.name} was not imported: ${(error as Error).message}.`
    }
    this.picker.value = ''
  }
}
