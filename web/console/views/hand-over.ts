// Text leaving the page, for the clipboard or a file.
import { notices } from '../state/index.js'

export async function copy(text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text)
    notices.show('Copied')
  } catch {
    // A page served over plain HTTP has no navigator.clipboard.
    const fill = (event: ClipboardEvent) => {
      event.clipboardData?.setData('text/plain', text)
      event.preventDefault()
    }
    document.addEventListener('copy', fill)
    notices.show(document.execCommand('copy') ? 'Copied' : 'The browser refused to copy')
    document.removeEventListener('copy', fill)
  }
}

export function download(name: string, type: string, parts: string[]): void {
  const href = URL.createObjectURL(new Blob(parts, { type }))
  Object.assign(document.createElement('a'), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}
