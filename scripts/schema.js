// Writes the JSON Schema of the settings, from the build in dist/.
import { writeFileSync } from 'node:fs'
import { jsonSchema } from '../dist/server/config/schema.js'

writeFileSync(new URL('../docs/settings.schema.json', import.meta.url), `${JSON.stringify(jsonSchema(), null, 2)}\n`)
