import { LitElement } from 'lit'
import type { Store } from '../state/store.js'

/** Draws into the page's own tree, where one style sheet applies and ARIA references can cross components. */
export class View extends LitElement {
  /** Draws again whenever one of the stores changes. */
  constructor(...stores: Store[]) {
    super()
    const redraw = () => this.requestUpdate()
    this.addController({
      hostConnected() {
        for (const store of stores) store.addEventListener('change', redraw)
        redraw()
      },
      hostDisconnected() {
        for (const store of stores) store.removeEventListener('change', redraw)
      },
    })
  }

  protected override createRenderRoot(): HTMLElement {
    return this
  }

  /** Runs `then` when this element's size changes, while it is on the page. */
  protected onResize(then: () => void): void {
    const observer = new ResizeObserver(then)
    this.addController({ hostConnected: () => observer.observe(this), hostDisconnected: () => observer.disconnect() })
  }
}

export function typedIn(event: Event): string {
  return (event.target as HTMLInputElement).value
}
