import { html, nothing, type ReactiveControllerHost } from 'lit'

/** Shows a long thing a page at a time, so that the cost of drawing it does not grow with its length. */
export class Pager {
  #page = 0

  constructor(
    private readonly host: ReactiveControllerHost & Element,
    private readonly perPage: number,
    private readonly unit: string,
  ) {}

  get from(): number {
    return this.#page * this.perPage
  }

  get to(): number {
    return this.from + this.perPage
  }

  reset(): void {
    this.#page = 0
  }

  controls(total: number): unknown {
    const last = Math.ceil(total / this.perPage) - 1
    if (last < 1) return nothing
    const button = (label: string, page: number) =>
      html`<button class="button" aria-disabled=${page === this.#page} @click=${() => this.#turn(page)}>${label}</button>`
    const [from, to, all] = [this.from + 1, Math.min(this.to, total), total].map((n) => n.toLocaleString('en'))
    return html`<div class="pager">
      <span>${this.unit} ${from}–${to} of ${all}</span>
      ${button('First', 0)} ${button('Previous', Math.max(0, this.#page - 1))}
      ${button('Next', Math.min(last, this.#page + 1))} ${button('Last', last)}
    </div>`
  }

  #turn(page: number): void {
    this.#page = page
    this.host.requestUpdate()
    this.host.querySelector('.scroll')?.scrollTo(0, 0)
  }
}
