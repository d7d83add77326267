// The npm package code-server holds the real VS Code workbench and extension host.
import { exec } from 'node:child_process';
import { copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cached } from '../cached.ts';
import { root } from '../paths.ts';

export const NEWEST = { vscode: '1.139', codeServer: '4.139.1' };
export const OLDEST = { vscode: '1.106.3', codeServer: '4.106.3', node: '22.20.0', argon2: '0.44.0', watcher: '2.5.1' };

const SERVER = 'node_modules/code-server';

export async function npm(cwd, command) {
  // `npm run` hands its own project to children through these variables.
  const inherited = /^npm_(package_|lifecycle_|config_(local_prefix|allow_scripts))/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  await promisify(exec)(`npm ${command} --no-audit --no-fund`, { cwd, env, maxBuffer: 64 << 20 });
}

/** VS Code 1.106 takes its file watcher from a Git host. This makes it take the release on npm instead. */
async function useReleasedWatcher(workbench, version) {
  const editJson = async (file, edit) => {
    const json = JSON.parse(await readFile(join(workbench, file), 'utf8'));
    edit(json);
    await writeFile(join(workbench, file), JSON.stringify(json));
  };
  await editJson('package.json', ({ dependencies }) => (dependencies['@parcel/watcher'] = version));
  await editJson('npm-shrinkwrap.json', ({ packages }) => delete packages['node_modules/@parcel/watcher']);
}

async function install(editor, home) {
  console.log(`Installing VS Code ${editor.vscode} (code-server ${editor.codeServer}) into .cache, once…`);
  const server = join(home, SERVER);
  await writeFile(join(home, 'package.json'), '{}');
  const extras = editor.node ? `node@${editor.node} argon2@${editor.argon2}` : '';
  await npm(home, `install code-server@${editor.codeServer} ${extras} --ignore-scripts`);
  if (editor.node) {
    await npm(home, 'rebuild node');
    // Its own argon2 needs a compiler; the later one beside it comes built.
    await rm(join(server, 'node_modules/argon2'), { recursive: true, force: true });
  }
  const workbench = join(server, 'lib/vscode');
  if (editor.watcher) await useReleasedWatcher(workbench, editor.watcher);
  await npm(workbench, 'install --omit=dev --ignore-scripts');
  if (editor.node) {
    const noTerminals = () => console.log(`VS Code ${editor.vscode} has no terminals: they need a C++ compiler.`);
    // `npm rebuild` would also run a later step, which asks to download a tool.
    await npm(join(workbench, 'node_modules/node-pty'), 'exec -c "node-gyp rebuild"').catch(noTerminals);
  }
  await npm(workbench, 'rebuild @vscode/spdlog').catch(async () => {
    console.log(`VS Code ${editor.vscode} gets a plain logger, as its native one could not be compiled.`);
    await copyFile(
      join(root, 'scripts/lib/editor/spdlog-stand-in.cjs'),
      join(workbench, 'node_modules/@vscode/spdlog/index.js'),
    );
  });
}

/** Installs an editor unless it is cached, and gives the program and script that start it. */
export async function installEditor(editor) {
  const home = await cached(`code-server-${editor.codeServer}`, (folder) => install(editor, folder));
  const server = join(home, SERVER);
  return {
    node: editor.node ? join(home, 'node_modules/node/bin/node') : process.execPath,
    entry: join(server, 'out/node/entry.js'),
    builtIns: join(server, 'lib/vscode/extensions'),
  };
}
