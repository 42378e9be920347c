import { html, nothing } from 'lit'
import { customElement, query, state } from 'lit/decorators.js'
import { live } from 'lit/directives/live.js'
import { GREATEST_EVERY, LEAST_EVERY } from '../../../protocol/messages.js'
import { canPin, commandOf, Draft } from '../state/draft.js'
import { dashboard, notices, session } from '../state/index.js'
import { newTile } from '../state/starter.js'
import { TILE_KINDS, type Tile } from '../state/tile.js'
import { sentence } from '../text/advice.js'
import { argumentFields } from './argument-fields.js'
import { typedIn, View } from './view.js'

const capital = (word: string) => word[0]?.toUpperCase() + word.slice(1)

function choice(
  label: string,
  options: [value: string, text: string][],
  chosen: string,
  change: (value: string) => void,
) {
  return html`<label class="field">
    ${label}
    <select @change=${(event: Event) => change(typedIn(event))}>
      ${options.map(([value, text]) => html`<option value=${value} .selected=${live(value === chosen)}>${text}</option>`)}
    </select>
  </label>`
}

/** The dialog that makes or changes a tile. It works on a copy until the user saves. */
@customElement('gw-tile-editor')
export class TileEditor extends View {
  @state() private copy?: Tile
  @state() private fault = ''
  @query('dialog') private dialog?: HTMLDialogElement
  #original?: Tile

  constructor() {
    super(dashboard)
  }

  override willUpdate() {
    if (dashboard.editing === this.#original) return
    this.#original = dashboard.editing
    this.copy = this.#original && { ...this.#original }
    this.fault = ''
  }

  override render() {
    const { copy } = this
    if (!copy) return nothing
    const isNew = !dashboard.tiles.includes(this.#original as Tile)
    const parts: [string, string][] = [
      ['reply', 'The whole reply'],
      ['count', 'The number of items'],
      ['item', 'One item'],
    ]
    const number = (event: Event) => Number(typedIn(event))
    return html`<dialog class="card" aria-labelledby="editor" @close=${() => dashboard.edit(undefined)}>
      <form @submit=${this.#save}>
        <h2 id="editor">${isNew ? 'New tile' : 'Edit tile'}</h2>
        <label class="field">
          Title
          <input required maxlength="100" .value=${live(copy.title)} @input=${(event: Event) => this.#set({ title: typedIn(event) })} />
        </label>
        ${this.#source(copy)}
        <div class="pair">
          ${choice(
            'Show as',
            TILE_KINDS.map((kind) => [kind, capital(kind)]),
            copy.kind,
            (kind) => this.#set({ kind: kind as Tile['kind'] }),
          )}
          <label class="field">
            Seconds between polls
            <input type="number" required min=${LEAST_EVERY / 1000} max=${GREATEST_EVERY / 1000} step="any" value=${(this.#original?.every ?? 0) / 1000} @input=${(event: Event) => this.#set({ every: Math.round(number(event) * 1000) })} />
          </label>
        </div>
        <div class="pair" ?hidden=${copy.kind === 'list'}>
          ${choice('Take', parts, typeof copy.part === 'number' ? 'item' : copy.part, (part) => this.#set({ part: part === 'item' ? 1 : (part as Tile['part']) }))}
          ${
            typeof copy.part === 'number'
              ? html`<label class="field">
                  Item number
                  <input type="number" required min="1" value=${copy.part} @change=${(event: Event) => this.#set({ part: Math.max(1, Math.floor(number(event))) })} />
                </label>`
              : nothing
          }
        </div>
        ${this.fault && html`<p class="fault" role="alert">${this.fault}</p>`}
        <div class="buttons">
          <button type="button" class="button" @click=${this.#close}>Cancel</button>
          <button class="button primary">${isNew ? 'Add to dashboard' : 'Save'}</button>
        </div>
      </form>
    </dialog>`
  }

  override updated() {
    if (this.dialog?.open !== false) return
    this.dialog.showModal()
    this.querySelector('input')?.select()
  }

  #source(copy: Tile) {
    const pinnable = (name: string) =>
      session
        .targetNamed(name)
        ?.commands?.filter(canPin)
        .map((command) => command.name) ?? []
    // What the tile names stays on offer even when this gateway lacks it, so that a rename changes nothing else.
    const offer = (names: string[], chosen: string) =>
      [...new Set([...names, chosen])].map((name): [string, string] => [name, name])
    const targets = session.targets.map(({ name }) => name).filter((name) => pinnable(name).length > 0)
    const target = session.targetNamed(copy.target)
    const change = (index: number, value: string) =>
      target && this.#set({ args: [...new Draft(target, copy.command, copy.args).withArgument(index, value).args] })
    return html`<div class="pair">
        ${choice('Target', offer(targets, copy.target), copy.target, (name) => this.#set({ target: name, command: pinnable(name)[0] ?? copy.command, args: [] }))}
        ${choice('Reads', offer(pinnable(copy.target), copy.command), copy.command, (command) => this.#set({ command, args: [] }))}
      </div>
      ${argumentFields(commandOf(target, copy.command)?.args ?? [], copy.args, change)}`
  }

  /** A title that the user has not touched follows the command. */
  #set(change: Partial<Tile>): void {
    const titleFor = ({ target, command, args }: Tile) => newTile({ target, command, args }).title
    const before = this.copy as Tile
    this.copy = { ...before, ...change }
    if (change.title === undefined && before.title === titleFor(before)) this.copy.title = titleFor(this.copy)
  }

  /** Closing gives the focus back. Its event comes later than the next drawing, which would open the dialog again. */
  #close(): void {
    this.dialog?.close()
    dashboard.edit(undefined)
  }

  #save(event: Event): void {
    event.preventDefault()
    const [tile, copy] = [this.#original as Tile, this.copy as Tile]
    const declared = commandOf(session.targetNamed(copy.target), copy.command)?.args
    const missing = declared?.find((arg, index) => !arg.optional && !copy.args[index])
    try {
      if (missing) throw new Error(`${copy.command} needs its ${missing.name}`)
      dashboard.change(tile, copy)
      this.#close()
      if (location.hash !== '#dashboard') notices.show(`“${copy.title}” is on the dashboard`)
    } catch (error) {
      this.fault = sentence((error as Error).message)
    }
  }
}
