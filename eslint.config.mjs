import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { importDirection } from './scripts/lib/import-direction.mjs';

export default defineConfig(
  { ignores: ['**/dist', '.cache'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  // tsc checks only the source, so elsewhere ESLint has to find a missing import.
  { files: ['test/**', 'scripts/**'], rules: { 'no-undef': 'error' } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'import-direction': importDirection } } },
    rules: { 'no-console': 'error', 'local/import-direction': 'error' },
  },
  {
    // Every extension shares the extension host's one thread. The command has a process of its own.
    files: ['src/**'],
    ignores: ['src/command/**', 'src/bridge/reach-window.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        { selector: 'Identifier[name=/[a-z]Sync$|^getCACertificates$/]', message: 'This blocks the extension host.' },
      ],
    },
  },
);
