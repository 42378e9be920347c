// Settings with thousands of commands. Nothing dials their addresses, which are Unix sockets that do not exist.

/** Half of the commands read and half write. Those with another `mark` have other names for their values. */
export function commandsOf(count, mark = '') {
  const command = (index) => {
    const [level, mode] = [`level${mark}_${index}`, `mode${mark}_${index}`]
    const values = {
      [level]: { unit: 'K', min: 0, max: 400 + index, description: `Level ${index}` },
      [mode]: { choices: ['idle', 'heat', 'cool'] },
    }
    return index % 2 === 0
      ? { readOnly: true, send: `GET${index} {loop:d}`, receive: `{${mode}},{${level}:f}`, values }
      : { send: `SET${index} {${mode}} {${level}:.1f}`, receive: 'OK', values }
  }
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`c${index}`, command(index)]))
}

export const deviceOf = (commands) => ({ preset: 'line', errors: ['ERR {code:d}'], commands })

const targetsOf = (count, keysOf) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`t${index}`, { address: `unix:/nowhere/${index}`, ...keysOf(index) }]),
  )

export const likeTargets = (count, commands = 20) => ({
  presets: { device: deviceOf(commandsOf(commands)) },
  targets: targetsOf(count, () => ({ preset: 'device' })),
})

export const unlikeTargets = (count, commands = 20) => ({
  targets: targetsOf(count, (index) => deviceOf(commandsOf(commands, index))),
})
