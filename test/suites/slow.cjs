module.exports = { ...require('../../.mocharc.json'), spec: ['test/e2e/slow/*.test.ts'] };
