// The command when its environment has API keys. The build writes it to dist/cli-with-key.cjs.
import { keyBackend } from '../unattended/key-accounts.ts';
import { start } from './start.ts';

start(() => keyBackend(process.env));
