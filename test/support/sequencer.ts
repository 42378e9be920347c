// The order in which test files start. Vitest's own needs the times of an earlier run, which a fresh clone lacks.
import { dirname } from 'node:path'
import { BaseSequencer, type TestSpecification } from 'vitest/node'
import { longest } from '../suites.ts'

export class Sequencer extends BaseSequencer {
  /**
   * Files with a process of their own go first, since one among the others would end a shared process. Then come the
   * longest, so that none is left to run alone at the end. The files of each folder are spread over the rest of the run,
   * so that those which need the processor, such as the browser's, run beside those which wait.
   */
  override async sort(files: TestSpecification[]) {
    const byPath = files.toSorted((a, b) => a.moduleId.localeCompare(b.moduleId))
    const position = (file: TestSpecification) => {
      const rank = longest.findIndex((path) => file.moduleId.endsWith(`/test/${path}`))
      if (rank >= 0) return rank - longest.length
      const folder = byPath.filter(({ moduleId }) => dirname(moduleId) === dirname(file.moduleId))
      return (folder.indexOf(file) + 0.5) / folder.length
    }
    const isShared = (file: TestSpecification) => Number(!file.project.config.isolate)
    return byPath.toSorted((a, b) => isShared(a) - isShared(b) || position(a) - position(b))
  }
}
