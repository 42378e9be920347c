import { once } from 'node:events'
import { type ClientOptions, WebSocket } from 'ws'
import { onTestFinished } from './concurrent.js'

/** A WebSocket that keeps what it gets: text as strings, binary as Buffers. */
export async function openSocket(url: string, options: ClientOptions & { protocols?: string[] } = {}) {
  const socket = new WebSocket(url, options.protocols, options)
  const messages: (string | Buffer)[] = []
  onTestFinished(() => socket.terminate())
  socket.on('message', (data: Buffer, binary) => messages.push(binary ? data : data.toString()))
  socket.on('error', () => {})
  const closed = new Promise<{ code: number; reason: string }>((resolve) => {
    socket.on('close', (code, reason) => resolve({ code, reason: reason.toString() }))
  })
  await once(socket, 'open')
  return { socket, messages, closed }
}

// biome-ignore lint/suspicious/noExplicitAny: tests look freely into what the gateway sent
export type Json = any

/** A bare JSON-RPC client. `request` gives the whole response, and never rejects. */
export async function openRpc(base: string, options: ClientOptions & { token?: string } = {}) {
  const headers = { ...options.headers, ...(options.token && { authorization: `Bearer ${options.token}` }) }
  const opened = await openSocket(`${base}/ws`, { ...options, headers })
  const waiting = new Map<unknown, (response: Json) => void>()
  const notifications: Json[] = []
  let lastId = 0
  opened.socket.on('message', (data) => {
    const message = JSON.parse(data.toString())
    if (message.method) notifications.push(message)
    waiting.get(message.id)?.(message)
    waiting.delete(message.id)
  })
  opened.closed.then((closed) => {
    for (const resolve of waiting.values()) resolve({ closed })
  })
  const request = (method: string, params?: unknown, id: string | number = ++lastId) =>
    new Promise<Json>((resolve) => {
      if (opened.socket.readyState !== WebSocket.OPEN) return void opened.closed.then((closed) => resolve({ closed }))
      waiting.set(id, resolve)
      opened.socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }))
    })
  const call = (target: string, text: string, more: object = {}) => request('call', { target, text, ...more })
  const events = () => notifications.filter(({ method }) => method === 'event').map(({ params }) => params)
  return { ...opened, request, call, notifications, events }
}

/** What to match a failed response against. */
export const failure = (code: number, reason: string, sent: boolean) => ({ error: { code, data: { reason, sent } } })
