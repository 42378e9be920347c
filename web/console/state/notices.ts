import { Store } from './store.js'

const SHOWN_FOR = 4000
const SHOWN_WITH_UNDO = 12_000

/** The one passing message at the foot of the page. */
export class Notices extends Store {
  current?: { text: string; undo?: () => void }
  #timer?: ReturnType<typeof setTimeout>

  show(text: string, undo?: () => void): void {
    clearTimeout(this.#timer)
    this.current = { text, undo }
    this.#timer = setTimeout(() => this.dismiss(), undo ? SHOWN_WITH_UNDO : SHOWN_FOR)
    this.changedNow()
  }

  dismiss(): void {
    this.current = undefined
    this.changedNow()
  }
}
