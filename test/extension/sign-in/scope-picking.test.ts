import assert from 'node:assert/strict';
import { applixure } from '../../../src/core/servers/applixure.ts';
import { readScopeInput } from '../../../src/extension/sign-in/scope-picking.ts';
import { dialects } from '../../support/sandbox/dialects.ts';

const REPORT = 'feedback-report:read';
const LISTED = [REPORT, 'feedback-admin', 'users:manage'];

describe('text in the list of scopes', () => {
  for (const [text, ticked, expected] of [
    ['Feedback-rep', [], { scopes: [], found: [REPORT] }],
    ['feedback', [], { scopes: [], found: [REPORT, 'feedback-admin'] }],
    ['feedback', [REPORT], { scopes: [REPORT], found: [] }],
    ['feedback ', [], { scopes: ['feedback'], found: [] }],
    [REPORT, ['users:manage'], { scopes: ['users:manage', REPORT], found: [] }],
    ['own:scope users', [], { scopes: ['own:scope'], found: ['users:manage'] }],
    ['own:scope', [], { scopes: ['own:scope'], found: [] }],
  ]) {
    it(`interprets the input "${text}" while [${ticked}] is ticked`, () =>
      assert.deepEqual(readScopeInput(LISTED, ticked, text), expected));
  }

  it('suggests only scopes that the sandbox knows', () => {
    assert.deepEqual(
      applixure.suggestedScopes.filter((scope) => !dialects.applixure.scopes.includes(scope)),
      [],
    );
  });
});
