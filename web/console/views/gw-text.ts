import { html } from 'lit'
import { customElement, property } from 'lit/decorators.js'
import { manyLines } from '../text/visible.js'
import { Pager } from './pager.js'
import { View } from './view.js'

@customElement('gw-text')
export class TextView extends View {
  @property({ attribute: false }) text = ''
  readonly #pager = new Pager(this, 20_000, 'Characters')

  override render() {
    if (this.text === '') return html`<p class="muted body">The reply is empty.</p>`
    const page = this.text.slice(this.#edge(this.#pager.from), this.#edge(this.#pager.to))
    return html`<pre class="scroll body" tabindex="0">${manyLines(page)}</pre>${this.#pager.controls(this.text.length)}`
  }

  /** A page never ends between the halves of a character. */
  #edge(index: number): number {
    return (this.text.codePointAt(index - 1) ?? 0) > 0xffff ? index + 1 : index
  }
}
