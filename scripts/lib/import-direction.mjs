// An ESLint rule that holds the layers of src/. Unlike the plugins' rules, it also counts imports of types.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';

const SOURCE = join(import.meta.dirname, '../../src');
/** A layer may import only itself and those after it. */
const LAYERS = [
  ...['client/', 'command/', 'extension/vscode/', 'extension/', 'bridge/'],
  ...['api/', '(tokens|accounts)/', 'store/', 'servers/', 'oauth/', 'http/', 'base/'].map((folder) => `core/${folder}`),
];
/** Each product is a program of its own, and imports none of these either. */
const UNKNOWN_TO = { 'client/': /^(command|extension|bridge)/, 'command/': /^extension/ };
const USES_VSCODE = ['client/', 'extension/vscode/'];

const pathOf = (file) => relative(SOURCE, file).replaceAll(sep, '/');
const layerOf = (file) => LAYERS.find((layer) => new RegExp(`^${layer}`).test(pathOf(file)));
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
  if (path === 'vscode' && !USES_VSCODE.includes(from)) return `Only ${USES_VSCODE.join(' and ')} import vscode.`;
  if (!isOwn(path)) return undefined;
  const target = join(dirname(file), path);
  const to = layerOf(target);
  if (LAYERS.indexOf(to) < LAYERS.indexOf(from) || UNKNOWN_TO[from]?.test(to)) return `${from} must not import ${to}`;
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
