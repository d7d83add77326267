// Mocha's usual report. It also leaves the results in the folder that TEST_RESULTS names, so that several runs can be summed.
const { randomUUID } = require('node:crypto');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { reporters } = require('mocha');

module.exports = class Reporter extends reporters.Spec {
  done(failureCount, finish) {
    const { passes: passed, pending: skipped } = this.stats;
    const failures = this.failures.map((test) => `${test.fullTitle()}\n${test.err.stack ?? test.err.message}`);
    const folder = process.env.TEST_RESULTS;
    if (folder) writeFileSync(join(folder, `${randomUUID()}.json`), JSON.stringify({ passed, skipped, failures }));
    finish(failureCount);
  }
};
