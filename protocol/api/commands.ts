// A declared command as a caller of the web API sees it. Routes, documents, types and the console all start here.
import type { ArgumentInfo, CommandInfo, TargetInfo, ValueInfo } from '../messages.js'

/** In a query, this parameter says who calls. */
export const TOKEN = 'token'

/** A URL drops a `.` segment, the gateway refuses `..`, and half a surrogate pair has no spelling in one. */
const NO_PATH = /^\.$|(?:^|[/\\]|%(?:25)*(?:2f|5c))(?:\.|%(?:25)*2e){2}(?:$|[/\\;]|%(?:25)*(?:2f|5c))|\p{Cs}/iu

/** From the gateway's base, without a slash in front. Undefined for a name that no URL can hold. */
export function commandPath(target: string, command: string): string | undefined {
  return NO_PATH.test(command) ? undefined : `api/targets/${target}/commands/${encodeURIComponent(command)}`
}

/** An argument's pattern may match anywhere, and a value's must match the whole. */
function wholePattern(pattern: string): string {
  return /^\^[^|]*[^|\\]\$$/.test(pattern) ? pattern : `[\\s\\S]*(?:${pattern})[\\s\\S]*`
}

function argumentAsValue({ name, choices, pattern, optional, secret }: ArgumentInfo): ValueInfo {
  return {
    name,
    ...(choices ? { type: 'choice', labels: choices } : { type: 'text' }),
    ...(!choices && pattern !== undefined && { pattern: wholePattern(pattern) }),
    ...(optional && { optional }),
    ...(secret && { secret }),
  }
}

/** What a caller gives by name, whether templates write the request or arguments are joined. */
export const takenBy = ({ values, args }: CommandInfo): ValueInfo[] => values ?? args.map(argumentAsValue)

/** Proxies log a query, and browsers remember it. */
export const fitsQuery = ({ name, secret }: ValueInfo): boolean => !secret && name !== TOKEN

export function allowsGet(command: CommandInfo): boolean {
  return command.readOnly && takenBy(command).every((value) => value.optional || fitsQuery(value))
}

/** What the documents and the types are made from. */
export interface ApiTarget extends Pick<TargetInfo, 'name' | 'commands' | 'events' | 'undeclared'> {
  /** The values that the listener's errors for a command may have. Undefined where the command has no errors. */
  errorsOf?(command: string): ValueInfo[] | undefined
  connection?: TargetInfo['connection']
  can?: Pick<TargetInfo['can'], 'subscribe'>
}

/** Whether requests other than its declared commands pass. */
export const isOpen = ({ commands, undeclared }: ApiTarget): boolean => commands === undefined || undeclared === true
