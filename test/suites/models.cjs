module.exports = {
  ...require('../../.mocharc.json'),
  spec: ['test/{core,extension}/**/{model,who-model,people,failures}.test.ts'],
};
