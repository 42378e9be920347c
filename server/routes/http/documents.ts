// `/api/openapi.json` and `/api/asyncapi.json`, from the settings in force and the caller's role. A document may have
// a hundred megabytes. It is written in slices, kept compressed while anyone reads it, and shared by the readers of a role.
import { once } from 'node:events'
import { pipeline, Readable } from 'node:stream'
import { constants, createDeflateRaw, createInflateRaw } from 'node:zlib'
import type { FastifyInstance } from 'fastify'
import { asyncApi } from '../../../protocol/api/asyncapi.js'
import type { ApiTarget } from '../../../protocol/api/commands.js'
import type { DocumentFormat } from '../../../protocol/api/document.js'
import { openApi } from '../../../protocol/api/openapi.js'
import type { TargetInfo, ValueInfo } from '../../../protocol/messages.js'
import type { Holder, MemoryAccount } from '../../memory-account.js'
import type { Grants } from '../../policy/grants.js'
import type { Runtime } from '../../runtime.js'
import { SlicedJobs, slicesOf } from '../../slices.js'
import type { Target } from '../../targets/target.js'
import { version } from '../../version.js'
import { CHUNK, Download, shortOfMemory } from './download.js'

function withErrors(info: TargetInfo, { dialect }: Target): ApiTarget {
  const errorsOf = (name: string): ValueInfo[] | undefined => {
    const templates = [
      ...(dialect.commands?.get(dialect.fold(name))?.script.errors ?? []),
      ...dialect.description.errors,
    ]
    const values = new Map(templates.flatMap(({ values }) => values.map((value) => [value.name, value])))
    return templates.length > 0 ? [...values.values()] : undefined
  }
  return { ...info, errorsOf }
}

/** The body of a document under the settings that are in force now, however much later it is written. */
function bodyOf(format: DocumentFormat, runtime: Runtime, grants: Grants): () => Iterable<string> {
  const { byName } = runtime.targets
  const { auth } = runtime.settings
  const needsToken = !runtime.identities.anonymous
  const issuer = typeof auth === 'object' && auth.jwt?.clientId ? auth.jwt.issuer : undefined
  return () => {
    const targets = grants.describe(byName.values()).map((info) => withErrors(info, byName.get(info.name) as Target))
    return format.body(targets, { needsToken, issuer })
  }
}

/** One document's body, compressed. It lasts as long as it has readers. */
class Body implements Holder {
  readonly label = 'an API document'
  readonly readers = new Set<Download>()
  /** Resolves when the body is whole, or has no reader left. */
  readonly written: Promise<void>
  held = 0
  /** In bytes, uncompressed. */
  length = 0
  private readonly deflated: Buffer[] = []
  private readonly memory: MemoryAccount

  constructor(pieces: () => Iterable<string>, jobs: SlicedJobs, memory: MemoryAccount) {
    this.memory = memory
    this.written = jobs.run(() => this.write(pieces))
  }

  async *read(head: Buffer): AsyncGenerator<Buffer> {
    yield head
    // An error reaches the reader through the last stream.
    yield* pipeline(Readable.from(this.deflated), createInflateRaw({ chunkSize: CHUNK }), () => {})
  }

  evict(): void {
    this.held = 0
    for (const reader of this.readers) reader.terminate()
  }

  private async write(pieces: () => Iterable<string>): Promise<void> {
    if (this.readers.size === 0) return
    let isRefused = false
    const deflate = createDeflateRaw({ level: constants.Z_BEST_SPEED }).on('data', (chunk: Buffer) => {
      isRefused ||= !this.memory.admits(this, chunk.length)
      this.held += chunk.length
      this.deflated.push(chunk)
    })
    const ended = once(deflate, 'end')
    try {
      for (const text of slicesOf(pieces())) {
        const bytes = Buffer.from(text)
        this.length += bytes.length
        // Another thread compresses, so the event loop turns before the next slice is written.
        await Promise.race([new Promise((done) => deflate.write(bytes, done)), ended])
        if (isRefused || this.readers.size === 0) break
      }
    } finally {
      deflate.end()
      await ended
    }
    if (isRefused) throw shortOfMemory()
  }
}

export function documentRoutes(app: FastifyInstance, runtime: Runtime): void {
  const jobs = new SlicedJobs()
  for (const [name, format] of Object.entries({ openapi: openApi, asyncapi: asyncApi })) {
    /** A reload makes a new map of targets, so a later reader never gets an earlier body. */
    const bodies = new WeakMap<object, Map<Grants, Body>>()

    function join(reader: Download): Body {
      const { memory, targets } = runtime
      const { grants } = reader.identity
      const byRole = bodies.get(targets.byName) ?? new Map<Grants, Body>()
      const body = byRole.get(grants) ?? new Body(bodyOf(format, runtime, grants), jobs, memory)
      bodies.set(targets.byName, byRole.set(grants, body))
      if (body.readers.size === 0) memory.add(body)
      body.readers.add(reader)
      reader.onGone = () => {
        body.readers.delete(reader)
        if (body.readers.size > 0) return
        byRole.delete(grants)
        memory.delete(body)
      }
      return body
    }

    app.get(`/api/${name}.json`, async (request, reply) => {
      const download = await Download.open(runtime, reply)
      if (download.gone) return reply.hijack()
      const body = join(download)
      const head = Buffer.from(
        format.head({
          version,
          host: request.host,
          secure: request.protocol === 'https',
          basePath: app.prefix.replace(/\/$/, ''),
          needsToken: !runtime.identities.anonymous,
        }),
      )
      await body.written
      return download.send(body.read(head), head.length + body.length)
    })
  }
}
