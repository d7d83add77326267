import { build } from 'esbuild';
import { rm } from 'node:fs/promises';

const AGENT = 'undici/lib/dispatcher/agent.js';
const debug = process.argv.includes('--debug');

const common = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minify: !debug,
  sourcemap: debug,
  logLevel: 'warning',
};

/** undici is several times the size of the rest and only `caFile` needs it, so it is a file of its own. */
const agentApart = {
  name: 'agent-apart',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^undici/ }, ({ path }) =>
      path === AGENT ? { path: './agent.cjs', external: true } : null,
    ),
};

await rm('dist', { recursive: true, force: true });
await Promise.all([
  build({
    ...common,
    entryPoints: ['src/extension.ts'],
    outfile: 'dist/extension.cjs',
    external: ['vscode'],
    supported: { 'dynamic-import': false },
    plugins: [agentApart],
  }),
  build({ ...common, entryPoints: [AGENT], outfile: 'dist/agent.cjs' }),
]);
