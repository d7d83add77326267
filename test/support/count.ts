import assert from 'node:assert/strict';

/** A limit alone would also hold if nothing had happened at all. */
export function assertOneTo(most, { length }) {
  assert.ok(length >= 1 && length <= most, `There were ${length}, and not 1 to ${most}.`);
}
