// Here, because they need curl and Python.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/paths.ts';
import { KEY } from '../sandbox/index.ts';
import { useEditor } from '../support/fixture.ts';
import { allowTerminal, closeTerminals, openTerminal, type } from '../support/terminal.ts';

const page = readFileSync(join(root, 'docs/scripts.md'), 'utf8');
const recipe = (language) => page.split(`\`\`\`${language}\n`)[1].split('\n```')[0].replaceAll('…', 'whoami');

describe("the manual's recipes", () => {
  let win, applixure;
  afterEach(() => closeTerminals(win));
  useEditor((parts) => ({ win, applixure } = parts));

  it('call the API with curl, with Python and with the command of the task', async () => {
    await win.signInWithKey(KEY);
    await allowTerminal(win);
    await openTerminal(win);
    const python = `echo ${Buffer.from(recipe('python')).toString('base64')} | base64 -d | /usr/bin/python3`;
    for (const line of [recipe('sh'), python, JSON.parse(recipe('json')).tasks[0].command]) {
      const { out } = await type(win, `export API=${applixure.url}/api no_proxy='*'; ${line}`);
      assert.equal(JSON.parse(out).user, KEY.id);
    }
  });
});
