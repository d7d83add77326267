// An ESLint rule that holds the layers of src/. Unlike the plugins' rules, it also counts imports of types.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';

const SOURCE = join(import.meta.dirname, '../../src');
/** A layer may import only itself and those after it. */
const LAYERS =
  `extension.ts editor/ flows/commands.ts flows/consumers.ts flows/sign-in/ flows/accounts/ flows/terminal/ flows/ui/
  cli/ unattended/ terminal/ services.ts ipc/ backend/ api/ sign-in/ accounts/ sessions/ storage/ servers/ oauth/ http/ base/`.split(
    /\s+/,
  );
/** Lower layers that a layer must not know either. */
const UNKNOWN_TO = {
  'unattended/': ['terminal/', 'services.ts', 'sign-in/', 'accounts/'],
  'ipc/': ['sign-in/', 'accounts/', 'sessions/'],
  'backend/': ['sign-in/', 'accounts/'],
  'api/': ['sign-in/', 'accounts/', 'sessions/', 'storage/'],
  'storage/': ['servers/', 'oauth/', 'http/'],
};

const layerOf = (file) => LAYERS.find((layer) => relative(SOURCE, file).replaceAll(sep, '/').startsWith(layer));
const isOwn = (path) => /^\..*\.ts$/.test(path);

function leadsTo(goal, file, seen = new Set()) {
  if (file === goal) return true;
  if (seen.has(file) || !existsSync(file) || layerOf(file) !== layerOf(goal)) return false;
  seen.add(file);
  const paths = ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles.map(({ fileName }) => fileName);
  return paths.filter(isOwn).some((path) => leadsTo(goal, join(dirname(file), path), seen));
}

function problem(file, path) {
  const from = layerOf(file);
  if (!from) return `Put this file in one of: ${LAYERS.join(', ')}`;
  if (path === 'vscode' && !/^(editor|extension)/.test(from)) return 'Only editor/ and extension.ts import vscode.';
  if (!isOwn(path)) return undefined;
  const target = join(dirname(file), path);
  const to = layerOf(target);
  if (LAYERS.indexOf(to) < LAYERS.indexOf(from) || UNKNOWN_TO[from]?.includes(to))
    return `${from} must not import ${to}`;
  if (to === 'cli/' && from !== to) return 'The command is a program of its own.';
  return leadsTo(file, target) ? 'This import closes a circle.' : undefined;
}

export const importDirection = {
  create: (context) => ({
    'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration[source]'(node) {
      const message = problem(context.filename, node.source.value);
      if (message) context.report({ node, message });
    },
  }),
};
