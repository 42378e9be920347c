import { html, type TemplateResult } from 'lit'
import type { Reply, Wire } from '../../client/index.js'
import type { Entry } from '../state/transcript.js'
import { byteCount } from '../text/hex.js'
import { count, duration } from '../text/units.js'
import './gw-bytes.js'
import './wire.css'

/** Where a call's time went, and its exact bytes both ways. */
export function wireView({ reply, params, request, secret }: Entry, separator: string | undefined): TemplateResult {
  const { sent, received, queueMs, connectMs, replyMs } = (reply as Reply).wire as Wire
  const total = queueMs + connectMs + replyMs || 1
  const phase = (name: string, start: number, ms: number) => html`
    <dt>${name}</dt>
    <dd class="track"><i .style=${`margin-left:${(start / total) * 99}%;width:${(ms / total) * 99}%`}></i></dd>
    <dd>${duration(ms)}</dd>
  `
  const payload = params?.base64 === undefined ? { text: request } : params
  return html`<div class="wire">
    <h4>Timing</h4>
    <dl class="phases">
      ${phase('Queue', 0, queueMs)}${phase('Connect', queueMs, connectMs)}${phase('Reply', queueMs + connectMs, replyMs)}
    </dl>
    <p class="legend"><span class="framing">framing</span><span class="separator">separator</span><span class="control">control byte</span></p>
    <h4>Sent <span class="muted">${secret ? '' : count(byteCount(sent), 'byte')}</span></h4>
    ${secret ? html`<p class="muted">Not kept: the request holds a secret.</p>` : html`<gw-bytes .base64=${sent} .payload=${payload} .separator=${separator}></gw-bytes>`}
    <h4>Received <span class="muted">${count(byteCount(received), 'byte')}</span></h4>
    <gw-bytes .base64=${received} .payload=${reply} .separator=${separator}></gw-bytes>
  </div>`
}
