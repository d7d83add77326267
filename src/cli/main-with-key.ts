// The command when its environment has an API key. The build writes it to dist/cli-with-key.cjs, which main.ts loads.
// It is a file of its own because Node would otherwise parse the OAuth and HTTP code for every call to a window.
import { keyBackend } from '../unattended/key-accounts.ts';
import { start } from './start.ts';

start(() => keyBackend(process.env));
