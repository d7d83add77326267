// Connects to the test that started the editor, and runs the functions that it sends: one JSON line each way.
const { connect } = require('node:net');
const { createInterface } = require('node:readline');
const vscode = require('vscode');

exports.activate = (context) => {
  if (!process.env.DRIVER_PORT) return;
  if (process.env.TIME_FIRST_TOKEN) {
    const start = performance.now();
    const first = vscode.authentication.getSession('applixure', ['extra-0'], { silent: true });
    globalThis.firstTokenMs = first.then((session) => session && performance.now() - start);
  }
  const socket = connect(Number(process.env.DRIVER_PORT), '127.0.0.1').setNoDelay();
  context.subscriptions.push({ dispose: () => socket.destroy() });
  const lines = createInterface({ input: socket }).on('error', () => {});
  lines.on('line', async (line) => {
    const { id, source, args } = JSON.parse(line);
    let answer;
    try {
      // tsx wraps named functions in __name.
      const run = new Function('require', '__name', `return ${source}`)(require, (named) => named);
      answer = { value: await run(vscode, ...args) };
    } catch (error) {
      answer = { error: { name: error.name, message: error.message } };
    }
    socket.write(`${JSON.stringify({ id, ...answer })}\n`);
  });
};
