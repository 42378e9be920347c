import { Slot } from './storage.js'
import { Store } from './store.js'
import { MOST_TILES, readDashboard, type Tile, writeDashboard } from './tile.js'

export class Dashboard extends Store {
  tiles: readonly Tile[] = []
  /** A stored dashboard that this release cannot read. Nothing is saved over it until the user discards it. */
  unreadable?: { text: string; cause: string }
  /** The browser refused to store the last change. */
  unsaved = false
  /** The tile in the editor; one that is not among `tiles` is new. */
  editing?: Tile
  readonly #slot = new Slot('dashboard')

  constructor() {
    super()
    this.#load()
    this.#slot.onChange(() => this.#load())
  }

  /** Throws when there is no room. */
  add(tiles: Tile[], at = this.tiles.length): void {
    if (this.tiles.length + tiles.length > MOST_TILES) throw new Error(`a dashboard holds at most ${MOST_TILES} tiles`)
    this.#save(this.tiles.toSpliced(at, 0, ...tiles))
  }

  /** The tile stays the same object, which keeps its place on the page and the focus within it. */
  change(tile: Tile, change: Partial<Tile>): void {
    Object.assign(tile, change)
    if (this.tiles.includes(tile)) this.#save(this.tiles)
    else this.add([tile])
  }

  move(tile: Tile, to: number): void {
    this.#save(this.tiles.filter((other) => other !== tile).toSpliced(to, 0, tile))
  }

  remove(tile: Tile): void {
    this.#save(this.tiles.filter((other) => other !== tile))
  }

  edit(tile: Tile | undefined): void {
    this.editing = tile
    this.changedNow()
  }

  discardUnreadable(): void {
    this.unreadable = undefined
    this.#save(this.tiles)
  }

  #save(tiles: readonly Tile[]): void {
    this.tiles = tiles
    if (!this.unreadable) this.unsaved = !this.#slot.write(writeDashboard(tiles))
    this.changedNow()
  }

  #load(): void {
    const text = this.#slot.read()
    try {
      this.tiles = text === undefined ? [] : readDashboard(text)
      this.unreadable = undefined
    } catch (error) {
      this.unreadable = { text: text as string, cause: (error as Error).message }
    }
    this.changedNow()
  }
}
