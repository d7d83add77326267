module.exports = {
  ...require('../../.mocharc.json'),
  spec: ['test/e2e/servers/{company-network,nightly-job,client}.test.ts'],
};
