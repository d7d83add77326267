// The command when its environment has API keys. The build writes it to dist/cli-with-key.cjs.
import { keyBackend } from './keys/key-accounts.ts';
import { tell } from './output/output.ts';
import { start } from './start.ts';

start((err) => keyBackend({ env: process.env, warn: (text) => tell(err, text) }));
