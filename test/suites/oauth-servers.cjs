module.exports = { ...require('../../.mocharc.json'), spec: ['test/e2e/servers/{main-job,unattended}.test.ts'] };
