/** One value in the browser's storage. Gateways under different paths of one origin each have their own. */
export class Slot {
  readonly #key: string

  constructor(name: string) {
    this.#key = `gangway:${new URL('.', location.href).pathname}:${name}`
  }

  read(): string | undefined {
    try {
      return localStorage.getItem(this.#key) ?? undefined
    } catch {
      return undefined
    }
  }

  /** False when storage is full or switched off. */
  write(text: string): boolean {
    try {
      localStorage.setItem(this.#key, text)
      return true
    } catch {
      return false
    }
  }

  /** Runs when another tab writes it. */
  onChange(then: () => void): void {
    addEventListener('storage', ({ key }) => key === this.#key && then())
  }
}
