import { defineConfig } from 'vite'

// Only Node ever loads `ws`.
const external = ['ws']
// What the page fetches later, such as the terminal, lies apart from what it needs at once.
const onDemand = { chunkFileNames: 'console/on-demand/[name]-[hash].js' }

/** A copy of the client library must not make a bundler look for `ws`, which only Node 20 ever loads. */
const wsAtRunTime = {
  name: 'ws-at-run-time',
  transform: (code) =>
    code.replace(
      /\(await import\(["']ws["']\)\)\.default/,
      "process.getBuiltinModule('module').createRequire(import.meta.url)('ws')",
    ),
}

export default defineConfig(({ mode }) => ({
  root: 'web/console',
  // Relative addresses let the console live under any base path.
  base: './',
  plugins: mode === 'client' ? [wsAtRunTime] : [],
  build: {
    outDir: '../../dist/public',
    assetsDir: 'console',
    ...(mode === 'client'
      ? {
          // The client library as one module, beside the console.
          emptyOutDir: false,
          lib: { entry: '../client/index.ts', formats: ['es'], fileName: () => 'client.js' },
          rolldownOptions: { external, output: { minify: true } },
        }
      : { emptyOutDir: true, modulePreload: false, rolldownOptions: { external, output: onDemand } }),
  },
}))
