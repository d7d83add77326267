module.exports = {
  ...require('../../.mocharc.json'),
  spec: ['main-job', 'unattended'].map((name) => `test/e2e/servers/${name}.test.ts`),
};
