import { defineConfig } from 'vitest/config'

export default defineConfig({
  root: 'web/console',
  // Relative addresses let the console live under any base path.
  base: './',
  build: { outDir: '../../dist/public', emptyOutDir: true, assetsDir: 'console' },
  test: {
    root: import.meta.dirname,
    include: ['test/**/*.test.ts'],
    testTimeout: 30_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    expect: { requireAssertions: true, poll: { timeout: 15_000, interval: 10 } },
  },
})
