// The `applixure` command. It is a program of its own (dist/cli.cjs), and loads little so that it starts fast.
import { writeSync } from 'node:fs';
import { connect } from 'node:net';
import { version } from '../../package.json';
import { HELP, parseArguments } from './arguments.ts';
import { EXIT, type Refusal, SOCKET_VARIABLE, type TokenRequest, type TokenResponse } from './protocol.ts';

/** The extension answers well within this, even when a server does not. */
const ANSWER_MS = 45_000;

function print(text: string): void {
  // Much faster to start than process.stdout.
  writeSync(1, `${text}\n`);
}

function fail({ exitCode, message }: Refusal): void {
  process.stderr.write(`applixure: ${message}\n`);
  process.exitCode = exitCode;
}

function ask(address: string, request: TokenRequest): Promise<TokenResponse> {
  return new Promise((resolve) => {
    let text = '';
    const socket = connect(address).setEncoding('utf8');
    socket.setTimeout(ANSWER_MS, () => {
      resolve({ exitCode: EXIT.failure, message: 'VS Code did not answer in time. Try again, or reload its window.' });
      socket.destroy();
    });
    socket.on('data', (chunk: string) => (text += chunk));
    // Every error is followed by 'close'.
    socket.on('error', () => undefined);
    socket.on('close', () => {
      const message =
        'The VS Code window of this terminal is closed, or is still starting. Open its workspace in VS Code, then try again.';
      resolve(text.endsWith('\n') ? (JSON.parse(text) as TokenResponse) : { exitCode: EXIT.needsUser, message });
    });
    socket.write(`${JSON.stringify(request)}\n`);
  });
}

/** In ASCII, which every Windows code page reads the same. */
function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

async function main(): Promise<void> {
  const parsed = parseArguments(process.argv.slice(2));
  if (parsed === 'help') return print(HELP);
  if (parsed === 'version') return print(version);
  if ('exitCode' in parsed) return fail(parsed);
  const address = process.env[SOCKET_VARIABLE];
  if (!address) {
    return fail({
      exitCode: EXIT.needsUser,
      message: 'Run "Applixure: Use in Terminal" in VS Code, then open a new terminal there.',
    });
  }
  const response = await ask(address, parsed.request);
  if ('exitCode' in response) return fail(response);
  print(parsed.json ? asciiJson(response.token) : response.token.access_token);
}

main().catch(() => fail({ exitCode: EXIT.failure, message: 'The answer could not be read or printed. Try again.' }));
