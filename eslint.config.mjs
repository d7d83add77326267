import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A layer may import only those after it, and only the first may import the editor. */
const LAYERS = ['editor', 'sign-in', 'sessions', 'servers', 'oauth', 'base'];

const importDirection = LAYERS.map((layer, at) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        paths: at ? [{ name: 'vscode', message: 'Only src/editor and src/extension.ts import vscode.' }] : [],
        patterns: [
          {
            group: ['**/extension.ts', ...LAYERS.slice(0, at).map((above) => `**/${above}/**`)],
            message: `Imports point down: ${LAYERS.join(' > ')}.`,
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', '.cache'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { 'no-console': 'error' },
  },
  importDirection,
);
