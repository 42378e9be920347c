// Arguments that are written as they are in settings.
import { readAddress, readHost } from '../config/address.js'
import type { Address } from '../config/settings.js'
import { Refusal } from '../config/values.js'
import { Failure } from './output.js'

function argument<Value>(read: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return read(text)
    } catch (error) {
      throw error instanceof Refusal ? new Failure(`${JSON.stringify(text)} ${error.message}`, 2) : error
    }
  }
}

export const addressFrom: (text: string) => Address = argument(readAddress)
export const hostFrom: (text: string) => string = argument(readHost)
