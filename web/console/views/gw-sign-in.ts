import { html, nothing } from 'lit'
import { customElement, query } from 'lit/decorators.js'
import { session } from '../state/index.js'
import { sentence } from '../text/advice.js'
import { View } from './view.js'

@customElement('gw-sign-in')
export class SignIn extends View {
  @query('input') private input!: HTMLInputElement

  constructor() {
    super(session)
  }

  override render() {
    const { busy, refusal } = session.signIn ?? {}
    return html`<form class="card" @submit=${this.#submit}>
      <h2>Sign in</h2>
      <p class="muted">This gateway needs an API key or a token from your administrator.</p>
      <label class="field">
        Key or token
        <input type="password" autocomplete="current-password" required aria-invalid=${Boolean(refusal)} />
      </label>
      ${refusal ? html`<p class="fault" role="alert">You are not signed in. ${sentence(refusal)}</p>` : nothing}
      <button class="button primary">${busy ? 'Signing in…' : 'Sign in'}</button>
      <p class="muted small">It stays in this page's memory, and is forgotten when you reload or close the page.</p>
    </form>`
  }

  override firstUpdated() {
    this.input.focus()
  }

  #submit(event: Event): void {
    event.preventDefault()
    const token = this.input.value.trim()
    this.input.select()
    if (token) session.open(token)
  }
}
