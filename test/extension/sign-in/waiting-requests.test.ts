import assert from 'node:assert/strict';
import { WaitingRequests } from '../../../src/extension/accounts/waiting-requests.ts';
import { Time } from '../../support/simulation/time.ts';

/** Plays what VS Code calls, and tells whether the last `create` would be given the session that is there. */
function isAnswered(calls) {
  const time = new Time();
  const waiting = new WaitingRequests(time.clock());
  const actions = {
    none: () => waiting.answered(['a', 'b'], undefined, false),
    found: () => waiting.answered(['b', 'a'], undefined, true),
    create: () => waiting.take(['a', 'b'], undefined),
    added: () => waiting.sessionsChanged(true),
    event: () => waiting.sessionsChanged(false),
    later: () => (time.now += 5000),
  };
  return calls
    .split(' ')
    .map((call) => actions[call]())
    .at(-1);
}

describe('createSession', () => {
  for (const [name, calls, expected] of [
    ['that waited behind another', 'none none create added create', true],
    ['whose consent came late', 'none none create added later create', true],
    ['whose consent came after a follower asked again', 'none none none create added found later create', true],
    ['with forceNewSession, straight after the sign-in', 'none create added found create', false],
    [
      'with forceNewSession, beside a follower',
      'none event none event none none create added found found create',
      false,
    ],
    [
      'with forceNewSession, after many silent calls',
      'none none none none none create added later found create',
      false,
    ],
  ]) {
    it(`${expected ? 'returns the new session' : 'starts a sign-in'}  for a call ${name}`, () =>
      assert.equal(isAnswered(calls), expected));
  }
});
