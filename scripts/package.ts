// `npm run package`
import { vsix } from './lib/paths.ts';
import { packageExtension } from './lib/vsix.ts';

console.log(`Wrote ${await packageExtension(vsix)}`);
