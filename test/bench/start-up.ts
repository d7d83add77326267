// What every user pays at each start, beside the built-in GitHub provider.
import { KEY } from '../support/sandbox/index.ts';
import { sleep, until } from '../support/until.ts';
import { EXTRA_SCOPES } from './calls.ts';
import { compare, report } from './report.ts';

const STARTS = 15;

/** The editor's marks around each extension's code, and the time of its `activate` from the Startup Performance page. */
async function activationTimes(win) {
  await win.run(
    async (vscode) => void (await vscode.extensions.getExtension('vscode.github-authentication').activate()),
  );
  const marks = await win.run(() => globalThis.MonacoPerformanceMarks.getMarks());
  const mark = (name, id) =>
    marks.find((each) => each.name === `code/extHost/${name}LoadExtensionCode/${id}`).startTime;
  await win.command('perfview.show');
  const times = await until(async () => {
    const page = await win.run((vscode) => vscode.window.activeTextEditor.document.getText());
    return ['aas-tools.applixure-auth', 'vscode.github-authentication'].map((id) => {
      const row = page.split('\n').find((line) => line.startsWith(`| ${id} `));
      return mark('did', id) - mark('will', id) + Number(row.split('|')[4]);
    });
  });
  await win.command('workbench.action.closeAllEditors');
  return times;
}

export async function startUp(win, { applixure }) {
  await win.signInWithKey(KEY);
  applixure.requests.length = 0;
  const starts = [];
  while (starts.length < STARTS) {
    await win.reload();
    starts.push(await activationTimes(win));
  }
  compare(
    'Own load and activate',
    0.5,
    ['this extension', starts.map(([own]) => own)],
    ['GitHub', starts.map(([, github]) => github)],
  );
  report(
    'No network at start-up',
    !applixure.requests.length,
    `${applixure.requests.length} requests in ${STARTS} starts, signed in`,
  );
}

/** `one` and `many` are windows of two editors, whose driver asks for a token as soon as it is activated. */
export async function firstToken(one, many) {
  for (const win of [one, many]) {
    await win.signInWithKey(KEY);
    await win.consent('applixure', ['extra-0']);
  }
  for (const scope of EXTRA_SCOPES.slice(1)) await many.consent('applixure', ['extra-0', scope]);
  const times = [[], []];
  for (let turn = 0; turn < 2 * STARTS; turn++) {
    const win = [many, one][turn % 2];
    await win.reload();
    const ms = await win.run(() => globalThis.firstTokenMs);
    if (!ms) throw new Error('The first call got no session');
    times[turn % 2].push(ms);
    await sleep(2000);
  }
  compare('The first token after a window opens', 1.5, ['200 sessions', times[0]], ['1 session', times[1]]);
}
