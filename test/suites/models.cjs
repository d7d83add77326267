module.exports = {
  ...require('../../.mocharc.json'),
  spec: ['test/{core,extension}/**/{model,*-model,people,failures}.test.ts'],
};
