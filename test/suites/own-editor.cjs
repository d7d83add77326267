module.exports = { ...require('../../.mocharc.json'), spec: ['test/e2e/own-editor/*.test.ts'] };
