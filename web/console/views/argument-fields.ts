import { html, type TemplateResult } from 'lit'
import { live } from 'lit/directives/live.js'
import type { ArgumentInfo } from '../../client/index.js'
import { typedIn } from './view.js'

/** A field for each declared argument. The gateway judges the values; its patterns are not a browser's. */
export function argumentFields(
  declared: ArgumentInfo[],
  values: readonly string[],
  change: (index: number, value: string) => void,
): TemplateResult[] {
  return declared.map(({ name, optional, secret, choices, pattern }, index) => {
    const value = values[index] ?? ''
    const input = (event: Event) => change(index, typedIn(event))
    const options = [...new Set(['', ...(choices ?? []), value])]
    const control =
      choices && !secret
        ? html`<select @change=${input}>
            ${options.map((choice) => html`<option value=${choice} .selected=${live(choice === value)}>${choice}</option>`)}
          </select>`
        : html`<input
            type=${secret ? 'password' : 'text'}
            autocomplete=${secret ? 'new-password' : 'off'}
            autocapitalize="off"
            spellcheck="false"
            placeholder=${pattern ? `matching ${pattern}` : ''}
            .value=${live(value)}
            @input=${input}
          />`
    return html`<label class="field argument">${name}${optional ? ' (optional)' : ''}${control}</label>`
  })
}
