import { join } from 'node:path';

export const root = join(import.meta.dirname, '../..');
/** Ignored by git: editors, throwaway profiles and screenshots. Safe to delete. */
export const cache = join(root, '.cache');
export const vsix = join(root, 'applixure-auth.vsix');
export const cliPackage = join(root, 'applixure-cli.tgz');
export const clientPackage = join(root, 'applixure-client.tgz');
