import { type Client, connect, type GangwayError, type State, type TargetInfo } from '../../client/index.js'
import { Store } from './store.js'

const HEARTBEAT = 4000
const REFRESH = 1000

/** The connection to the gateway, who is signed in, and the targets. The token lives in the client's memory alone. */
export class Session extends Store {
  readonly url = new URL('.', location.href).href
  /** Present once the gateway has let this user in. */
  client?: Client
  state: State = 'connecting'
  /** Why the link is down. */
  trouble?: GangwayError
  /** Present while the gateway wants a token. */
  signIn?: { busy: boolean; refusal?: string }
  targets: TargetInfo[] = []
  #attempt?: Client
  #chosen?: string
  #timer?: ReturnType<typeof setTimeout>

  get target(): TargetInfo | undefined {
    return this.targetNamed(this.#chosen) ?? this.targets[0]
  }

  targetNamed(name: string | undefined): TargetInfo | undefined {
    return this.targets.find((target) => target.name === name)
  }

  choose(name: string): void {
    this.#chosen = name
    this.changedNow()
  }

  open(token?: string): void {
    this.#leave()
    if (this.signIn) this.signIn = { busy: true }
    const client = connect(this.url, {
      token,
      heartbeat: HEARTBEAT,
      onState: (state, error) => {
        if (client !== this.#attempt) return
        if (error?.reason === 'unauthenticated') return this.#askForToken(token && error.message)
        if (error && this.signIn) return this.#askForToken(error.message)
        this.state = state
        this.trouble = error
        if (state === 'open') void this.refresh()
        this.changedNow()
      },
    })
    this.#attempt = client
    this.changedNow()
  }

  signOut(): void {
    this.#askForToken()
  }

  async refresh(): Promise<void> {
    const client = this.#attempt
    if (client?.state !== 'open') return
    try {
      const targets = await client.targets()
      if (client !== this.#attempt) return
      if (!this.client || JSON.stringify(targets) !== JSON.stringify(this.targets)) {
        this.client = client
        this.signIn = undefined
        this.targets = targets
        this.changedNow()
      }
    } catch (error) {
      if (client !== this.#attempt) return
      const { reason, message } = error as GangwayError
      if (reason === 'unauthenticated') return this.#askForToken(client.identity && message)
    }
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => this.refresh(), REFRESH)
  }

  #askForToken(refusal?: string): void {
    this.#leave()
    this.signIn = { busy: false, refusal }
    this.changedNow()
  }

  #leave(): void {
    const client = this.#attempt
    this.#attempt = this.client = this.trouble = undefined
    this.state = 'connecting'
    this.targets = []
    client?.close()
  }
}
