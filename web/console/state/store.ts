/** State that views draw. However often it changes, they hear of it once an animation frame. */
export class Store extends EventTarget {
  #scheduled = false

  protected changed(): void {
    if (this.#scheduled) return
    this.#scheduled = true
    requestAnimationFrame(() => {
      this.#scheduled = false
      this.changedNow()
    })
  }

  /** For what follows a key or a click, where the next key may arrive before the next frame. */
  protected changedNow(): void {
    this.dispatchEvent(new Event('change'))
  }
}
