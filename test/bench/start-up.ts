// What every user pays at each start, beside the built-in GitHub provider.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { installEditor, NEWEST } from '../../scripts/install-editor.ts';
import { root } from '../../scripts/paths.ts';
import { until } from '../support/until.ts';
import { compare, report } from './report.ts';

const STARTS = 15;

/** Load Code, Call Activate and Finish Activate from the editor's own "Startup Performance" page. */
async function activationTimes(win) {
  await win.run((vscode) =>
    vscode.extensions
      .getExtension('vscode.github-authentication')
      .activate()
      .then(() => {}),
  );
  await win.command('perfview.show');
  const times = await until(async () => {
    const page = await win.run((vscode) => vscode.window.activeTextEditor.document.getText());
    return ['aas-tools.applixure-auth', 'vscode.github-authentication'].map((id) => {
      const row = page.split('\n').find((line) => line.startsWith(`| ${id} `));
      return row
        .split('|')
        .slice(3, 6)
        .reduce((sum, cell) => sum + Number(cell), 0);
    });
  });
  await win.command('workbench.action.closeAllEditors');
  return times;
}

export async function startUp(win, { applixure }) {
  applixure.requests.length = 0;
  const starts = [];
  while (starts.length < STARTS) {
    await win.reload();
    starts.push(await activationTimes(win));
  }
  compare(
    'Code load plus activate',
    0.5,
    ['this extension', starts.map(([own]) => own)],
    ['GitHub', starts.map(([, github]) => github)],
  );
  report(
    'No network at start-up',
    !applixure.requests.length,
    `${applixure.requests.length} requests in ${STARTS} starts, signed in`,
  );

  const own = statSync(join(root, 'dist/extension.cjs')).size;
  const github = statSync(join((await installEditor(NEWEST)).builtIns, 'github-authentication/dist/extension.js')).size;
  report(
    'Code loaded at start-up',
    own / github <= 0.4,
    `${own} bytes beside GitHub's ${github}: ${(own / github).toFixed(3)} times, at most 0.4`,
  );
}
