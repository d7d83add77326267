import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import { root } from '../../scripts/paths.ts';

const read = (path) => readFileSync(join(root, path), 'utf8');

describe('the project', () => {
  it('shows extension authors the code that the tests run', () => {
    assert.ok(read('docs/extension-authors.md').includes(read('test/consumer/api.cjs')));
  });

  it('has ESLint refuse an import that points up, and vscode below the editor layer', async () => {
    const config = await new ESLint({ cwd: root }).calculateConfigForFile('src/sessions/sessions.ts');
    const rules = { 'no-restricted-imports': config.rules['no-restricted-imports'] };
    const eslint = new ESLint({ overrideConfigFile: true, overrideConfig: { rules } });
    const imports = ['vscode', '../sign-in/relay.ts', '../editor/log.ts', '../oauth/http.ts', './lock.ts'];
    const [{ messages }] = await eslint.lintText(imports.map((path) => `import '${path}';`).join('\n'));
    assert.deepEqual(
      messages.map(({ line }) => imports[line - 1]),
      imports.slice(0, 3),
    );
  });
});
