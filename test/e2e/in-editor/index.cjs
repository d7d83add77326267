const { writeFileSync } = require('node:fs');
const { Mocha } = require('mocha');

/** The entry point that the editor's test runner calls. Resolves with the titles that passed. */
exports.run = async (sandboxUrl) => {
  const mocha = new Mocha({ timeout: 60_000 });
  mocha.suite.emit('pre-require', globalThis, '', mocha);
  require('./suite.cjs')(process.env.SANDBOX_URL ?? sandboxUrl);
  if (process.env.SANDBOX_URL) require('./main-job.cjs')(process.env.SANDBOX_URL);
  const passed = [];
  const failed = [];
  await new Promise((resolve) =>
    mocha
      .run(resolve)
      .on('pass', (test) => passed.push(test.title))
      .on('fail', (test, error) => failed.push(`${test.title}: ${error.message}`)),
  );
  // In a browser, VS Code reports the result of its test mode to nobody.
  if (process.env.RESULT_FILE) writeFileSync(process.env.RESULT_FILE, JSON.stringify({ passed, failed }));
  if (failed.length) throw new Error(failed.join('\n'));
  return passed;
};
