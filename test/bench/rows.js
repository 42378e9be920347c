// What is measured. `peers` run beside Gangway; `variants` are Gangway again, with something changed.
import { keptCalls, longReplies, reconnectingCalls, serveInPieces } from './calls.js'
import { serveLines, serveOnce } from './listeners.js'
import { feed, serveDownloads, serveUploads, transfers } from './streams.js'

const TUNNELS = ['bridge', 'websockify', 'HAProxy']
const token = 'bench-0123456789abcdef0123456789abcdef'
const guarded = {
  token,
  settings: {
    auth: { keys: [{ name: 'bench', key: token, role: 'r' }] },
    roles: { r: { allow: { t: ['GETSERVICESTATUS'] } } },
  },
}

const lines = {
  unit: 'calls',
  peers: [...TUNNELS, 'unchecked'],
  serve: serveLines,
  load: keptCalls,
  target: { preset: 'line', maxConnections: 2, pipeline: 256 },
  separator: ' ',
  terminator: '\r\n',
  inFlight: 1,
}
const bytes = { unit: 'MiB', peers: TUNNELS, load: transfers, path: '/raw/t', target: { preset: 'raw' }, clients: 1 }
const events = {
  unit: 'events',
  peers: ['ws.send'],
  serve: () => {},
  load: feed,
  target: { preset: 'line', connection: 'feed', separator: 'none' },
  clients: 1000,
}

export const rows = {
  many: {
    ...lines,
    title: '100 clients, 1 call in flight each',
    clients: 100,
    variants: { 'auth and audit': guarded, Redis: { redis: true }, '1,000 clients': { clients: 1000 } },
  },
  deep: {
    ...lines,
    title: '10 clients, 32 calls in flight each',
    clients: 10,
    inFlight: 32,
    peers: [...lines.peers, 'bridge, no delay'],
    variants: { '320 in flight': { inFlight: 320 } },
  },
  eof: {
    ...lines,
    title: '20 clients, a listener that closes after each reply',
    serve: serveOnce,
    load: (route, row) => (route.rpc ? keptCalls : reconnectingCalls)(route, row),
    target: { maxConnections: 20 },
    separator: '##',
    terminator: '<EOF>',
    clients: 20,
    variants: { Redis: { redis: true }, '200 clients': { clients: 200 } },
  },
  download: { ...bytes, title: 'One raw download', serve: serveDownloads, variants: { '10 tunnels': { clients: 10 } } },
  upload: {
    ...bytes,
    title: 'One raw upload',
    serve: serveUploads,
    upload: true,
    variants: { '10 tunnels': { clients: 10 } },
  },
  single: {
    ...lines,
    title: 'One client, one call at a time',
    clients: 1,
    variants: { '10 times the frame': { size: 280 } },
  },
  feed: {
    ...events,
    title: 'One feed to 1,000 subscribers, 20 frames at a time',
    burst: 20,
    variants: { '10,000 subscribers': { clients: 10_000 } },
  },
  trickle: { ...events, title: 'One feed to 1,000 subscribers, 1 frame at a time', burst: 1 },
  scan: {
    title: 'A reply of 0.8 MiB in pieces of 100 bytes',
    unit: 'MiB',
    peers: [],
    load: longReplies,
    target: { connection: 'pooled', separator: 'none' },
    size: 838_800,
    serve: serveInPieces(838_800),
    variants: { '8 MiB': { size: 8_388_000, serve: serveInPieces(8_388_000) } },
  },
}
