module.exports = {
  ...require('../../.mocharc.json'),
  spec: ['test/{core,extension,command}/**/{model,*-model,people,failures}.test.ts'],
};
