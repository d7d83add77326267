module.exports = { ...require('../../.mocharc.json'), spec: ['test/e2e/shells/*.test.ts'] };
