import { Slot } from './storage.js'
import { Store } from './store.js'

/** Follows the system until the user chooses otherwise. */
export class Theme extends Store {
  readonly #slot = new Slot('theme')
  readonly #system = matchMedia('(prefers-color-scheme: dark)')
  #choice = this.#slot.read()

  constructor() {
    super()
    this.#system.addEventListener('change', () => this.#apply())
    this.#apply()
  }

  get dark(): boolean {
    return this.#choice === 'dark' || (this.#choice !== 'light' && this.#system.matches)
  }

  toggle(): void {
    const dark = !this.dark
    this.#choice = dark === this.#system.matches ? 'system' : dark ? 'dark' : 'light'
    this.#slot.write(this.#choice)
    this.#apply()
  }

  #apply(): void {
    document.documentElement.dataset.theme = this.dark ? 'dark' : 'light'
    this.changedNow()
  }
}
