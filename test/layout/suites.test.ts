import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import configFor from '../../vitest.config.js'
import { isolated, longest, places, suiteOf, testFiles } from '../suites.js'

const filesOf = (mode) => configFor({ mode }).test.projects.flatMap((project) => project.test.include)

test('every test file is in exactly one suite', () => {
  const onDisk = Object.keys(import.meta.glob(['/{test,protocol,server,web,scripts}/**/*.{test,spec}.*']))
  const all = [...onDisk.map((path) => path.slice(1)), 'test/layout/suites.test.ts'].sort()
  expect([...filesOf('quick'), ...filesOf('system')].sort()).toEqual(all)
  expect(filesOf('both').sort()).toEqual(all)
})

test('a new file joins the suite of its folder, and a new folder must be placed', () => {
  expect(['protocol/pipe/new.test.ts', 'interop/new.test.ts'].map(suiteOf)).toEqual(['quick', 'system'])
  expect(() => suiteOf('new/a.test.ts')).toThrow('add its folder to test/suites.ts')
})

test('the lists name only files and folders that exist', () => {
  const present = testFiles().flatMap((file) => [file, file.split('/')[0]])
  expect([...Object.keys(places), ...isolated, ...longest].filter((path) => !present.includes(path))).toEqual([])
})

test('a file that mocks a module has a process of its own', () => {
  const mocks = (file) => /^\s*vi\.(mock|doMock)\(/m.test(readFileSync(join(import.meta.dirname, '..', file), 'utf8'))
  expect(isolated).toEqual(expect.arrayContaining(testFiles().filter(mocks)))
})
