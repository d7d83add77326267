module.exports = { ...require('../../.mocharc.json'), spec: ['test/e2e/*.test.ts'] };
