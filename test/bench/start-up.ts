// What every user pays at each start, beside the built-in GitHub provider.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { installEditor, NEWEST } from '../../scripts/install-editor.ts';
import { root } from '../../scripts/paths.ts';
import { until } from '../support/until.ts';
import { compare, report, spread } from './report.ts';

const STARTS = 15;

/**
 * The editor's two reports of each start. Its "Startup Performance" page runs the clock for all the extensions that
 * one event activates at once, so a row includes those loaded before it. Its marks are around one extension's code.
 */
async function activationTimes(win) {
  await win.run((vscode) =>
    vscode.extensions
      .getExtension('vscode.github-authentication')
      .activate()
      .then(() => {}),
  );
  const marks = await win.run(() => globalThis.MonacoPerformanceMarks.getMarks());
  const mark = (name, id) =>
    marks.find((each) => each.name === `code/extHost/${name}LoadExtensionCode/${id}`).startTime;
  await win.command('perfview.show');
  const times = await until(async () => {
    const page = await win.run((vscode) => vscode.window.activeTextEditor.document.getText());
    return ['aas-tools.applixure-auth', 'vscode.github-authentication', 'vscode.merge-conflict'].map((id) => {
      const row = page.split('\n').find((line) => line.startsWith(`| ${id} `));
      const [load, call, finish] = row.split('|').slice(3, 6).map(Number);
      return { load, row: load + call + finish, own: mark('did', id) - mark('will', id) + call };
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
  const column = (side, figure) => starts.map((start) => start[side][figure]);
  const sides = (figure) => [
    ['this extension', column(0, figure)],
    ['GitHub', column(1, figure)],
  ];
  compare("Code load plus activate: each extension's own", 0.5, ...sides('own'));
  compare('Code load plus activate: rows of the Startup Performance page', 0.5, ...sides('row'));
  console.log(`         of which built-in extensions loaded just before: ${spread(column(2, 'load'))}`);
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
