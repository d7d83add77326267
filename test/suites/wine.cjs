module.exports = { ...require('../../.mocharc.json'), spec: ['test/integration/wine/*.test.ts'] };
