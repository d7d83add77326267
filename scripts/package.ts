// `npm run package`
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { packageClient, packageCommand } from './lib/npm-package.ts';
import { clientPackage, cliPackage, root, vsix } from './lib/paths.ts';
import { packageExtension } from './lib/vsix.ts';

console.log(`Wrote ${await packageExtension(vsix)}`);
console.log(`Wrote ${await packageCommand(cliPackage)}`);
console.log(`Wrote ${await packageClient(clientPackage)}`);
// So that a copy of the example's folder builds as it is.
await copyFile(clientPackage, join(root, 'example/applixure-client.tgz'));
