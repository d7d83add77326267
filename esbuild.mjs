import { build } from 'esbuild';
import { rm } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';

const AGENT = 'undici/lib/dispatcher/agent.js';
/** For the launch configuration to attach to, in a desktop or a browser-hosted editor alike. */
const OPEN_INSPECTOR = `try { require('node:inspector').open(9333, '127.0.0.1'); } catch {}`;
const debug = process.argv.includes('--debug');

const common = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minify: !debug,
  // The editor runs an installed copy, so its map has to name the checkout.
  ...(debug && { sourcemap: 'inline', sourceRoot: `${pathToFileURL('dist')}/` }),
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

/** esbuild copies a module's exports once for each file that imports it whole, and `vscode` has hundreds. */
const vscodeOnce = {
  name: 'vscode-once',
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'once' }));
    bundler.onLoad({ filter: /./, namespace: 'once' }, () => ({ contents: `export * from 'vscode'` }));
  },
};

await rm('dist', { recursive: true, force: true });
await Promise.all([
  build({
    ...common,
    entryPoints: ['src/extension.ts'],
    outfile: 'dist/extension.cjs',
    external: ['vscode'],
    supported: { 'dynamic-import': false },
    // oauth4webapi looks at `navigator` as it loads, which the editor answers by logging an error.
    define: { navigator: 'undefined' },
    plugins: [agentApart, vscodeOnce],
    ...(debug && { banner: { js: OPEN_INSPECTOR } }),
  }),
  build({ ...common, entryPoints: [AGENT], outfile: 'dist/agent.cjs' }),
]);
