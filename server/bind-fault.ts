const FAULTS: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no such address',
  ENOTFOUND: 'there is no such host',
  EAI_AGAIN: 'the host name cannot be looked up',
}

/** Why a port could not be opened, in words. */
export function bindFault({ code = '', message }: NodeJS.ErrnoException): string {
  return FAULTS[code] ?? message
}
