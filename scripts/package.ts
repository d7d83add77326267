// `npm run package`
import { packageCommand } from './lib/cli-package.ts';
import { cliPackage, vsix } from './lib/paths.ts';
import { packageExtension } from './lib/vsix.ts';

console.log(`Wrote ${await packageExtension(vsix)}`);
console.log(`Wrote ${await packageCommand(cliPackage)}`);
