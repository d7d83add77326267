const { Mocha } = require('mocha');

/** The entry point that the editor's test runner calls. Resolves with the titles that passed. */
exports.run = async (sandboxUrl) => {
  const mocha = new Mocha({ timeout: 20_000 });
  mocha.suite.emit('pre-require', globalThis, '', mocha);
  require('./suite.cjs')(process.env.SANDBOX_URL ?? sandboxUrl);
  const passed = [];
  const failed = [];
  await new Promise((resolve) =>
    mocha
      .run(resolve)
      .on('pass', (test) => passed.push(test.title))
      .on('fail', (test, error) => failed.push(`${test.title}: ${error.message}`)),
  );
  if (failed.length) throw new Error(failed.join('\n'));
  return passed;
};
