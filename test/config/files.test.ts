// biome-ignore-all lint/suspicious/noTemplateCurlyInString: settings name variables this way
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { loadSettings } from '../../server/config/load.js'
import { tempFile } from '../support/cli.js'
import { address, inTarget, load, refusal } from './samples.js'

const yaml = inTarget('maxConnections: 3', 'commands:', '  PRICE: { description: Café in €, readOnly: true }')
const json = JSON.stringify(parse(yaml), null, 2)

describe.each([
  ['a.yaml', yaml],
  ['A.JSON', json],
  ['yaml.txt', yaml],
  ['json.config', json],
])('%s', (name, text) => {
  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a BOM', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', iconv.encode(text, 'utf-16le', { addBOM: true })],
    ['UTF-16BE without a BOM', iconv.encode(text, 'utf-16be')],
    ['UTF-32', iconv.encode(text, 'utf-32le', { addBOM: true })],
    ['Windows-1252', iconv.encode(text, 'windows-1252')],
    ['CRLF and Ctrl-Z', `${text.replaceAll('\n', '\r\n')}\x1a`],
    ['CR', text.replaceAll('\n', '\r')],
    ['a padded number in quotes', text.replace(': 3', ': " 3 "')],
    ['a number with a point', text.replace(': 3', ': 3.0')],
  ])('reads the same in %s', (_, saved) => {
    expect(load(name, saved).settings.targets.plant).toMatchObject({
      maxConnections: 3,
      commands: { PRICE: { description: 'Café in €', readOnly: true } },
    })
  })
})

test('JSON may have comments, tabs and trailing commas', () => {
  const text = `// one\n{\n\t"listen": { "origins": ["https://a.example/"], }, /* two\n*/\n\t"targets": {},\n}`
  expect(load('a.json', text).settings.listen.origins).toEqual(['https://a.example'])
})

test('text that looks like a number stays as it was written', () => {
  const text = inTarget('commands:', '  007: { args: [{ name: a, choices: [01, 1.10, 0x1F, 1e3, True, 5] }] }')
  const { commands } = load('a.yaml', text).settings.targets.plant
  expect(commands['007'].args[0].choices).toEqual(['01', '1.10', '0x1F', '1e3', 'True', '5'])
})

test('500 targets can share one anchor', () => {
  const more = Array.from({ length: 499 }, (_, n) => `  t${n}: { <<: *base, address: 'device${n}:1' }`)
  const { settings } = load('a.yaml', `targets:\n  first: &base { address: a:1, preset: line }\n${more.join('\n')}`)
  expect(Object.values(settings.targets).filter(({ separator }) => separator === ' ')).toHaveLength(500)
  expect(settings.targets.t498.address).toEqual([{ host: 'device498', port: 1 }])
})

test.each([
  [
    inTarget('maxConections: 1'),
    'a.yaml:4: targets.plant: unknown key "maxConections"; did you mean "maxConnections"?',
  ],
  [inTarget('max_connections: 1'), 'did you mean "maxConnections"?'],
  ['targets:\n  plant:\n    adress: a:1', 'a.yaml:3: targets.plant: unknown key "adress"; did you mean "address"?'],
  ['targets:\n  plant:\n    preset: eof', 'a.yaml:2: targets.plant.address: is missing'],
  [inTarget('reply:', '  type: fixed', '  size: big'), 'a.yaml:6: targets.plant.reply.size: must be a size'],
  [inTarget('login:', '  - send: a', '  - {}'), 'a.yaml:6: targets.plant.login[1]: needs send'],
  [inTarget('timeout: 1s', 'timeout: 2s'), 'a.yaml:5: "timeout" is given twice; the first is on line 4'],
  [inTarget('commands:'), 'a.yaml:4: targets.plant.commands: has no value'],
  [inTarget('commands: { __proto__: {} }'), 'a.yaml:4: targets.plant.commands.__proto__: cannot be used as a name'],
  [inTarget('tls: { ca:a.pem }'), '"ca" needs a colon and a space'],
  [inTarget('events: "\\d"'), 'a.yaml:4: a backslash starts no known escape'],
  [inTarget('events: *ALARM'), 'a.yaml:4: no anchor has this name'],
  [inTarget('events: !ALARM'), 'a.yaml:4: a value that starts with ! needs quotes'],
  [inTarget('preset:\u00a0line'), 'a.yaml:4: a blank here is no ordinary space'],
  [inTarget('login: &a [*a]'), 'a.yaml:4: targets.plant.login[0]: must be a set of keys and values'],
  ['targets:\n\tplant: {}', 'a.yaml:2: Tabs are not allowed'],
  [`${yaml}---\nauth: none`, 'a.yaml:7: a second document'],
  [`\`\`\`yaml\n${yaml}\`\`\``, 'a.yaml:1: this is a Markdown fence'],
  [' \n', 'a.yaml:1: the file is empty'],
  ['# nothing', 'a.yaml:1: there are no settings here'],
  ['auth: none', 'a.yaml:1: targets: is missing'],
  [iconv.encode(inTarget('events: Тревога'), 'windows-1251'), 'a.yaml:4: this text is in an unknown encoding'],
  [Buffer.from(`\xef\xbb\xbf${inTarget('events: caf\xe9')}`, 'latin1'), 'a.yaml:4: a character is damaged'],
])('names the line and the cause: %#', (text, message) => {
  expect(refusal(() => load('a.yaml', text))).toContain(message)
})

test('JSON has lines too, and no key twice', () => {
  expect(refusal(() => load('a.json', json.replace('maxConnections', 'maxConections')))).toMatch(/^a.json:5: .*did you/)
  expect(refusal(() => load('a.json', '{"targets": {},\n"targets": {}}'))).toMatch(
    /^a.json:2: "targets" is given twice/,
  )
  expect(refusal(() => load('a.json', json.slice(0, -2)))).toMatch(/^a.json:\d+: /)
})

test('every fault is told at once, in the order of the file', () => {
  const told = refusal(() => load('a.yaml', inTarget('bogus: 1', 'timeout: soon', 'preset: none')))
  expect(told.match(/^a.yaml:\d/gm)).toEqual(['a.yaml:4', 'a.yaml:5', 'a.yaml:6'])
})

test('a file that is not there is named', () => {
  expect(refusal(() => loadSettings('no-such.yaml'))).toBe('no-such.yaml: cannot be read: no such file or directory')
})

describe('a delimiter', () => {
  const withDelimiter = (written, encoding = 'utf-8') =>
    load('a.yaml', inTarget('reply:', '  type: delimiter', `  delimiter: ${written}`, `encoding: ${encoding}`))

  test.each([
    ['"\\r\\n"', '\r\n'],
    ['"\\x03"', '\x03'],
    ['"\\0"', '\0'],
    ["'\x03'", '\x03'],
    ['\x1c', '\x1c'],
    ["'\r'", '\r'],
    ["'> '", '> '],
    ['<EOF>', '<EOF>'],
    ['\\final\\', '\\final\\'],
    ["{ literal: '\\r\\n' }", '\\r\\n'],
    ['"\\u00a7"', '§'],
    ['"\\xff"', 'ÿ', 'binary'],
  ])('written %j is %j', (written, delimiter, encoding) => {
    expect(withDelimiter(written, encoding).settings.targets.plant.reply.delimiter).toBe(delimiter)
  })

  test.each([
    ["'\\r\\n'", 'holds a backslash'],
    ['\\n', 'holds a backslash'],
    ['"\\\\x03"', 'holds a backslash'],
    ['0x03', 'looks like the name of a byte'],
    ['03', 'looks like the name of a byte'],
    ['<CR><LF>', 'looks like the name of a byte'],
    ['13', 'must be text in quotes'],
    ['##', 'has no value'],
    ['|', 'must stand in quotes on one line'],
    ['!', 'must stand in quotes on one line'],
    ['"\n        "', 'must stand in quotes on one line'],
    ['“<EOF>”', 'typographic quotes'],
    ['"\\xff"', 'names a byte above 7F'],
  ])('written %j is refused', (written, cause) => {
    expect(refusal(() => withDelimiter(written))).toMatch(new RegExp(`^a.yaml:6: .*${cause}`))
  })
})

describe('variables', () => {
  test('fill values of any type, and never become structure', () => {
    const text = inTarget('maxQueue: ${N}', 'timeout: ${T:-2s}', 'login:', '  - send: A##${P}##$${P}', 'events: \\${2}')
    expect(load('a.yaml', text, { N: '7', P: '"x\nraw: true ${N} $&' }).settings.targets.plant).toMatchObject({
      maxQueue: 7,
      timeout: 2000,
      login: [{ send: 'A##"x\nraw: true ${N} $&##${P}' }],
      events: '\\${2}',
      raw: false,
    })
  })

  test('in a comment are left alone', () => {
    expect(load('a.yaml', inTarget('# ${UNSET}')).warnings).toEqual([])
  })

  test.each([
    ['events: ${UNSET}', 'the environment variable UNSET is not set'],
    ['events: ${constructor}', 'the environment variable constructor is not set'],
    ['events: ${EMPTY}', 'the environment variable EMPTY is empty'],
    ['events: ${ SPACED }', 'a variable is written ${NAME}'],
    ['login: [{ send: ${EMPTY} }]', 'a variable needs quotes'],
  ])('are refused in %j', (line, cause) => {
    const told = refusal(() => load('a.yaml', inTarget(line), { EMPTY: '' }))
    expect(told).toMatch(/^a.yaml:4: /)
    expect(told).toContain(cause)
  })
})

test('flags win over the file, and meet the same checks', () => {
  const file = tempFile('a.yaml', `listen: { port: 1, basePath: /a }\n${yaml}`)
  expect(loadSettings(file, { port: 0 }).settings.listen).toMatchObject({ port: 0, basePath: '/a' })
  expect(refusal(() => loadSettings(file, { host: '0.0.0.0' }))).toMatch(/^--host: .*auth: none/s)
})

test.each([
  [
    `${yaml}  twin: { address: [b:1, 'localhost:15000'] }`,
    'a.yaml:7: targets.twin.address: is also the address of "plant"',
  ],
  [`${yaml}roles: { viewer: {} }`, 'a.yaml:7: roles: restrict nobody'],
  ...[
    ['events', "events: 'a.{200}$'"],
    ['request.until', "request: { type: lines, until: 'a.{200}$' }"],
    ['reply.until', "reply: { type: lines, until: 'a.{200}$' }"],
    ['login[0].expect', "login: [{ expect: 'a.{200}$' }]"],
    ['commands.GET.reply.until', "commands: { GET: { reply: { type: lines, until: 'a.{200}$' } } }"],
    ['commands.GET.args[0].pattern', "commands: { GET: { args: [{ name: x, pattern: 'a.{200}$' }] } }"],
  ].map(([path, keys]) => [
    `${yaml}  b: { address: b:1, preset: line, ${keys} }`,
    `a.yaml:7: targets.b.${path}: may refuse some texts as too much work`,
  ]),
  [`${yaml}auth: { jwt: { jwks: 'https://id.example' } }`, 'a.yaml:7: auth.jwt: has no audience'],
  [
    `targets: { a: { address: '${address}', preset: modbus } }\nauth: { keys: [] }\nroles: { r: { allow: { a: [READ] } } }`,
    'a.yaml:3: roles.r.allow.a: allows nothing',
  ],
  [iconv.encode(yaml, 'windows-1252'), 'a.yaml:6: the file is not UTF-8'],
])('warns of what is hardly meant: %#', (text, warning) => {
  expect(load('a.yaml', text).warnings).toEqual([expect.stringContaining(warning)])
})
