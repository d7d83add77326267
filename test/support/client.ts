import { clientCode } from '../../scripts/lib/npm-package.ts';

let code;

/** Runs `work(client, vscode, ...args)` in the driver extension, which loads the package once for each window. */
export async function withClient(win, work, ...args) {
  code ??= await clientCode();
  const source = `async (vscode, code, ...args) => {
    if (!globalThis.client) {
      const module = {};
      new Function('require', 'module', code)(require, module);
      globalThis.client = module.exports;
    }
    return (${work})(globalThis.client, vscode, ...args);
  }`;
  return win.run(source, code, ...args);
}

/** The status and text of a call as the first account, or the code of its error. */
export function callAsFirst(win, target, options = {}) {
  const call = async ({ listAccounts, request }, _vscode, target, options) => {
    const [account] = await listAccounts();
    const reply = await request(account, target, options).catch((error) => error);
    return reply instanceof Error
      ? `${reply.code ?? reply.name}: ${reply.message}`
      : `${reply.status}: ${await reply.text()}`;
  };
  return withClient(win, call, target, options);
}
