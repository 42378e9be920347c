import { html, nothing, type PropertyValues } from 'lit'
import { customElement, property, state } from 'lit/decorators.js'
import { count } from '../text/units.js'
import { oneLine } from '../text/visible.js'
import { icon } from './icons.js'
import { Pager } from './pager.js'
import { typedIn, View } from './view.js'

type Column = 'place' | 'value'

/** Past this many rows, sorting as people do (`file2` before `file10`) takes seconds, and character order stands in. */
const MOST_COLLATED = 50_000
const LONGEST_CELL = 1000
const collator = new Intl.Collator(undefined, { numeric: true })

function comparerFor(fields: string[]): (a: number, b: number) => number {
  const field = (index: number) => fields[index] as string
  if (fields.every((each) => each !== '' && Number.isFinite(Number(each)))) {
    const numbers = Float64Array.from(fields, Number)
    return (a, b) => (numbers[a] as number) - (numbers[b] as number)
  }
  if (fields.length <= MOST_COLLATED) return (a, b) => collator.compare(field(a), field(b))
  return (a, b) => (field(a) < field(b) ? -1 : field(a) > field(b) ? 1 : 0)
}

/** A list reply as a table. */
@customElement('gw-fields')
export class Fields extends View {
  @property({ attribute: false }) fields: string[] = []
  @state() private filter = ''
  @state() private column: Column = 'place'
  @state() private descending = false
  readonly #pager = new Pager(this, 500, 'Rows')
  /** Indexes into `fields`: all of them in order of value, and those to show. */
  #byValue?: number[]
  #rows: number[] = []

  override willUpdate(changed: PropertyValues) {
    if (changed.size === 0) return
    const { fields } = this
    if (changed.has('fields')) this.#byValue = undefined
    const places = () => fields.map((_, index) => index)
    if (this.column === 'value') this.#byValue ??= places().sort(comparerFor(fields))
    const wanted = this.filter.toLowerCase()
    const order = (this.column === 'value' && this.#byValue) || places()
    this.#rows = order.filter((index) => wanted === '' || fields[index]?.toLowerCase().includes(wanted))
    if (this.descending) this.#rows.reverse()
    this.#pager.reset()
  }

  override render() {
    const { fields } = this
    const rows = this.#rows
    const filter = (event: Event) => {
      this.filter = typedIn(event)
    }
    return html`
      <div class="toolbar">
        <input type="search" aria-label="Filter the items" placeholder="Filter" @input=${filter} />
        <span class="spacer"></span>
        <span class="muted tally">${this.filter && `${rows.length.toLocaleString('en')} of `}${count(fields.length, 'item')}</span>
      </div>
      <div class="scroll" tabindex="0">
        <table>
          <thead><tr>${this.#head('place', '#')}${this.#head('value', 'Value')}</tr></thead>
          <tbody>
            ${rows.slice(this.#pager.from, this.#pager.to).map((index) => html`<tr><td>${index + 1}</td><td>${oneLine(fields[index] as string, LONGEST_CELL)}</td></tr>`)}
          </tbody>
        </table>
        ${rows.length === 0 ? html`<p class="muted body">No item matches.</p>` : nothing}
      </div>
      ${this.#pager.controls(rows.length)}
    `
  }

  #head(column: Column, label: string) {
    const sorted = column === this.column
    const sort = () => {
      this.descending = sorted && !this.descending
      this.column = column
    }
    return html`<th scope="col" aria-sort=${sorted ? (this.descending ? 'descending' : 'ascending') : 'none'}>
      <button class="sort" @click=${sort}>${label}${sorted ? icon(this.descending ? 'down' : 'up') : nothing}</button>
    </th>`
  }
}
