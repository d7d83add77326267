import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/lib/paths.ts';
import { asFailure, onUnexpectedError } from '../../src/core/base/failure.ts';
import { allowed } from '../support/simulation/terminal.ts';

describe('an unexpected error', () => {
  it('reports stack frames without the error message, even if the message looks like a frame', () => {
    const { frames } = asFailure(new TypeError('hush\n    at hush (hush.js:1:1)'));
    assert.match(frames[0], /^at .* \(crash\.test\.ts:\d+:\d+\)$/);
    assert.doesNotMatch(frames.join(), /hush/);
  });

  it("writes an unexpected error to the window's log, and passes its stack to --verbose", async () => {
    const { win, applixure, run } = await allowed();
    const reported = [];
    onUnexpectedError((failure) => reported.push(failure));
    win.tokens.get = () => Promise.reject(new TypeError('hush'));
    const { err } = await run(applixure('token', '--verbose')).finally(() => onUnexpectedError(() => {}));
    assert.match(err, /^Stack of the unexpected error, in version .*\n {4}at .*crash\.test\.ts/);
    assert.doesNotMatch(err, /hush/);
    assert.equal(reported.length, 1);
  });

  it('maps a stack frame of the built command to its source line', () => {
    const breakParser = 'data:text/javascript,Buffer.byteLength = undefined';
    const args = ['--import', breakParser, join(root, 'dist/applixure.cjs'), 'status', '--verbose'];
    const { stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
    const locate = ['--import', 'tsx', 'scripts/locate.ts'];
    const { stdout } = spawnSync(process.execPath, locate, { cwd: root, input: stderr, encoding: 'utf8' });
    const [, file, line] = /\((src\/.+?):(\d+):/.exec(stdout);
    assert.match(readFileSync(join(root, file), 'utf8').split('\n')[line - 1], /Buffer\.byteLength/);
  });
});
