// Takes the place of the editor's native logger where there is no compiler to build it, so that logs still exist.
const { appendFileSync, mkdirSync } = require('node:fs');
const { dirname } = require('node:path');

exports.setFlushOn = () => {};

exports.createAsyncRotatingLogger = async (_name, file) => {
  mkdirSync(dirname(file), { recursive: true });
  let bare = false;
  const level = (name) => (text) =>
    appendFileSync(file, bare ? text : `${new Date().toISOString().replace(/[TZ]/g, ' ')}[${name}] ${text}\n`);
  return {
    ...Object.fromEntries(['trace', 'debug', 'info', 'error', 'critical'].map((name) => [name, level(name)])),
    ...Object.fromEntries(['setPattern', 'setLevel', 'flush', 'drop'].map((name) => [name, () => {}])),
    warn: level('warning'),
    clearFormatters: () => (bare = true),
  };
};
