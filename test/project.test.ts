import { ESLint } from 'eslint';
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../scripts/lib/paths.ts';
import { extensionPage } from '../scripts/lib/vsix.ts';

const read = (path) => readFileSync(join(root, path), 'utf8');

describe('the project', () => {
  it("has no broken link in the README, on the extension's page or in the manual", () => {
    const links = (text) => [...text.matchAll(/\]\((?!https:|#)([^)#]+)/g)].map(([, path]) => path);
    assert.deepEqual(
      links(read('README.md')).filter((path) => !existsSync(join(root, path))),
      [],
    );
    const page = read('media/extension-page.md');
    assert.deepEqual([...links(extensionPage(page, false)), ...links(read('CHANGELOG.md'))], []);
    const published = links(extensionPage(page, true));
    assert.deepEqual(
      { hasLinks: published.length > 0, broken: published.filter((path) => !existsSync(join(root, path))) },
      { hasLinks: true, broken: [] },
    );
    const pages = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
    const targets = pages.flatMap((name) => links(read(`docs/${name}`)));
    // Only docs/ is in the package.
    assert.deepEqual(
      targets.filter((path) => path.startsWith('..') || !existsSync(join(root, 'docs', path))),
      [],
    );
  });

  it('links every page of the manual back to its first page', () => {
    const pages = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md') && name !== 'README.md');
    const withoutLink = pages.filter((name) => !read(`docs/${name}`).includes('[Back to the manual](README.md)'));
    assert.deepEqual(withoutLink, []);
  });

  it('has no link to a heading that does not exist', () => {
    const anchorOf = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-');
    const anchorsIn = (page) =>
      [...read(`docs/${page}`).matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchorOf(heading));
    const pages = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
    const broken = pages.flatMap((page) =>
      [...read(`docs/${page}`).matchAll(/\]\(([\w.-]*)#([^)]+)\)/g)]
        .filter(([, target, anchor]) => !anchorsIn(target || page).includes(anchor))
        .map(([link]) => `${page}: ${link}`),
    );
    assert.deepEqual(broken, []);
  });

  it('never reads the clipboard, and never turns certificate checks off', () => {
    const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((path) => path.endsWith('.ts'));
    const forbidden = /clipboard\.read|rejectUnauthorized(?!: true)|NODE_TLS_REJECT_UNAUTHORIZED *=/;
    assert.deepEqual(
      sources.filter((path) => forbidden.test(read(`src/${path}`))),
      [],
    );
  });

  it('makes ESLint reject an upward or circular import, and an import of vscode below the editor layer', async function () {
    this.timeout(120_000);
    const refused = ['vscode', '../api/call.ts', '../../extension/vscode/log.ts', './token-source.ts'];
    const imports = [...refused, '../http/request.ts', './matching.ts'];
    const source = imports.map((path, at) => `export * as m${at} from '${path}';`).join('\n');
    const [{ messages }] = await new ESLint({ cwd: root }).lintText(source, {
      filePath: 'src/core/tokens/refresher.ts',
    });
    assert.deepEqual([...new Set(messages.map(({ line }) => imports[line - 1]))], refused);
  });
});
