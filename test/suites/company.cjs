module.exports = {
  ...require('../../.mocharc.json'),
  spec: ['company-network', 'nightly-job', 'client'].map((name) => `test/e2e/servers/${name}.test.ts`),
};
