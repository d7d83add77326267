module.exports = {
  ...require('../../.mocharc.json'),
  spec: [
    'test/{core,bridge,extension,command,client}/**/*.test.ts',
    'test/project.test.ts',
    'test/integration/{,flows/}*.test.ts',
  ],
};
