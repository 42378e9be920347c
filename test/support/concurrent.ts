// Lets the tests of one file run at the same time. Vitest's own `expect` and `onTestFinished` belong to the test that
// started last. The two exported here belong to the test that calls them, also from inside a support function.
import { AsyncLocalStorage } from 'node:async_hooks'
import * as vitest from 'vitest'

const running = new AsyncLocalStorage<vitest.TestContext>()

/** Call it at the top of a file. Neighbouring tests that are declared with the returned `test` run together. */
export function concurrentTests() {
  vitest.aroundEach((run, context) => running.run(context, run))
  // An enabled storage slows every promise of the files that this worker runs next.
  vitest.afterAll(() => running.disable())
  return vitest.test.concurrent
}

export const onTestFinished: typeof vitest.onTestFinished = (...args) =>
  (running.getStore() ?? vitest).onTestFinished(...args)

const currentExpect = () => (running.getStore() ?? vitest).expect

export const expect = new Proxy(vitest.expect, {
  apply: (_target, _self, args) => Reflect.apply(currentExpect(), undefined, args),
  get: (_target, name) => Reflect.get(currentExpect(), name),
})
