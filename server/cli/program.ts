// The commands and their flags. Each loads what it needs when it runs, so that --help is instant.
import { Command, InvalidArgumentError, Option } from 'commander'
import { builtInNames, namesFile } from '../config/built-in-presets.js'
import { description, version } from '../version.js'
import { Failure } from './output.js'

function whole(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`)
  }
}

const port = whole(0, 65535)
const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text]

function preset(text: string): string {
  if (namesFile(text) || builtInNames().includes(text)) return text
  throw new InvalidArgumentError(`Allowed choices are ${builtInNames().join(', ')}, or a file.`)
}

const XML_PRESET = 'how the listeners of an XML file speak: a name from `gangway presets`, or a file (default: eof)'

const EXAMPLES = `
Examples:
  gangway                              try it, with the built-in listener
  gangway setup 10.0.0.5:4001          work out and describe a listener, in the browser
  gangway 10.0.0.5:15000 --preset classic
                                       put one listener on the web, as the target "default"
  gangway --config gangway.yaml        run from a file; SIGHUP or --watch reloads it
  gangway call http://127.0.0.1:8080 local GETPROCESSLIST

Exit status: 0 for success, 1 for a failed run, 2 for wrong usage or settings.`

export function createProgram(): Command {
  const program = new Command('gangway')
    .description(description)
    .version(version)
    .exitOverride()
    .enablePositionalOptions()
    .helpCommand(true)
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .showHelpAfterError('(add --help for usage)')
    .usage('[options] [HOST:PORT]\n       gangway <command> [options]')
    .argument('[HOST:PORT]', 'the one listener to serve; without it or --config, the built-in one')
    .option('-c, --config <file>', "settings: YAML, JSON, or the listeners' XML")
    .option('--watch', 'reload the settings whenever one of their files is saved')
    .option(
      '--preset <name>',
      "how HOST:PORT or the XML's listeners speak: a name from `gangway presets`, or a file (default: eof)",
      preset,
    )
    .option('--host <address>', 'where to serve (default: 127.0.0.1)')
    .option('-p, --port <number>', 'the port to serve on; 0 takes a free one (default: 8080)', port)
    .option('--workers <number>', 'processes that share the port; more than one needs cluster.redis', whole(1, 256))
    .addHelpText('after', EXAMPLES)
    .hook('preSubcommand', (self, command) => {
      const [early] = Object.keys(self.opts())
      if (early) throw new Failure(`--${early} stands before "${command.name()}", whose flags follow it`, 2)
    })
  // A slip in a command's name arrives here, as an address.
  program.allowExcessArguments().action(async (_address, flags) => {
    const commands = program.commands.map((command) => command.name())
    await (await import('./serve.js')).runServe(program.args, flags, commands)
  })
  const command = (usage: string, summary: string): Command =>
    program.command(usage).description(summary).allowExcessArguments(false)

  command(
    'setup <HOST:PORT> [file]',
    'probe, try and describe a listener in the browser; writes the file (default: gangway.yaml)',
  )
    .option('--name <name>', 'the target\'s name (default: that of the address in the file, or "default")')
    .option('-p, --port <number>', 'the port to serve on, on loopback (default: 8080, or else a free one)', port)
    .option('--tls', 'the listener speaks TLS')
    .option('--skip-silent', 'make no connection that sends nothing, for a listener that dies of one')
    .option('--wait <ms>', 'how long the listener gets to answer each try (default: 1000)', whole(10, 600_000))
    .action(async (address, file, flags) =>
      (await import('./setup.js')).runSetup(address, file ?? 'gangway.yaml', flags),
    )

  command('listen', 'run the built-in listener alone')
    .option('-p, --port <number>', 'its port; 0 takes a free one (default: 15000)', port)
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option('--max-connections <number>', 'clients served at once; others wait (default: 10)', whole(1, 1e6))
    .addOption(
      new Option('-c, --config <xml>', "ports and limits from the listeners' XML").conflicts([
        'port',
        'maxConnections',
      ]),
    )
    .option('--keep-alive', 'keep the connection after a reply, which then ends in <EOF>')
    .option('--login <user>', 'require LOGIN##user##password first; the password comes from GANGWAY_PASSWORD')
    .option('--clock-port <number>', 'also push the time on this port', port)
    .addHelpText('after', '\nSIGUSR2 pauses it, SIGCONT continues, SIGTERM and SIGINT stop it.')
    .action(async (flags) => (await import('./listen.js')).runListen(flags))

  command('check <file>', 'validate settings, and print them resolved, with secrets masked')
    .option('--live', 'instead, run each readOnly command that needs no value against the real listener')
    .option('--preset <name>', XML_PRESET, preset)
    .action(async (file, flags) => (await import('./check.js')).runCheck(file, flags))

  command('types <file>', 'print TypeScript types of the targets, for the client library')
    .option('--preset <name>', XML_PRESET, preset)
    .action(async (file, flags) => (await import('./types.js')).runTypes(file, flags))

  command('simulate <file>', 'serve the console and the API, with every listener simulated from its description')
    .option('--host <address>', 'where to serve (default: listen.host)')
    .option('-p, --port <number>', 'the port to serve on; 0 takes a free one (default: listen.port)', port)
    .option('--preset <name>', XML_PRESET, preset)
    .action(async (file, flags) => (await import('./simulate.js')).runSimulate(file, flags))

  command('presets [name]', 'list the built-in presets, or print one').action(async (name) =>
    (await import('./presets.js')).runPresets(name),
  )

  command('call <url> <target> <command> [args...]', 'send one command through a gateway, and print the reply')
    .option('--json', 'print the whole result, or the error, as JSON')
    .option('--text', 'take <command> as the whole request, separators included')
    .addOption(new Option('--hex', 'take <command> as the bytes of the request').conflicts('text'))
    .option('--timeout <ms>', "give up sooner than the target's timeout", whole(1, 2 ** 30))
    .addHelpText(
      'after',
      '\nA described command takes name=value, and prints its values.\nThe token comes from GANGWAY_TOKEN. Put -- before arguments that start with a dash.',
    )
    .action(async (url, target, name, args, flags) =>
      (await import('./call.js')).runCall(url, target, [name, ...args], flags),
    )

  command('probe <HOST:PORT>', 'work out how a listener speaks, and print a target as YAML')
    .option('--send <text>', 'a harmless command to try, or hex:BYTES. Repeat it for each kind of reply', repeated)
    .option('--tls', 'the listener speaks TLS')
    .option('--skip-silent', 'make no connection that sends nothing, for a listener that dies of one')
    .option('--wait <ms>', 'how long the listener gets to answer each try (default: 1000)', whole(10, 600_000))
    .action(async (text, flags) => {
      const { addressFrom } = await import('./arguments.js')
      const address = addressFrom(text)
      process.exitCode = await (await import('./probe.js')).runProbe(address, flags)
    })

  const storageCommand = (usage: string, summary: string): Command =>
    command(usage, summary)
      .option('-c, --config <file>', "the gateway's settings, which say where it stores")
      .addOption(
        new Option('--data <folder>', 'in their place, its data folder (default: gangway-data)').conflicts('config'),
      )

  storageCommand('backup <dir>', 'copy dashboards and history into a new folder, also while the gateway runs').action(
    async (to, flags) => (await import('./backup.js')).runBackup(to, flags),
  )

  storageCommand('restore <dir>', 'put a backup in their place, while no gateway runs').action(async (from, flags) =>
    (await import('./backup.js')).runRestore(from, flags),
  )

  command('key', 'make an API key, and print its settings entry')
    .option('--name <name>', 'who holds it, for the audit log', 'ops')
    .option('--role <role>', 'the role that it gives', 'operator')
    .action(async (flags) => (await import('./key.js')).runKey(flags))

  return program
}
