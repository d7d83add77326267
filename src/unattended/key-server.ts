// Which server an API key from the environment is sent to.
import { dirname, resolve } from 'node:path';
import { usageError } from '../api/command-error.ts';
import { vendorWithId } from '../backend/choose-account.ts';
import { asFailure } from '../base/failure.ts';
import { trimPasted } from '../base/text.ts';
import { applixure } from '../servers/applixure.ts';
import { vendors } from '../servers/index.ts';
import { resolveServer, type Server, SETTING_NAMES } from '../servers/server.ts';
import type { Vendor } from '../servers/vendor.ts';
import { optionalVariable, SETTINGS } from './environment.ts';
import { proxyHint } from './proxy.ts';
import { readSettingsFile, settingsError, type SettingsFile } from './settings-file.ts';

function onlyVendorIn(file: SettingsFile): Vendor {
  const hasSettings = ({ section }: Vendor) => SETTING_NAMES.some((name) => file(`${section}.${name}`) !== undefined);
  const [first = applixure, ...others] = vendors.filter(hasSettings);
  if (!others.length) return first;
  const ids = [first, ...others].map(({ id }) => id).join(', ');
  throw usageError(
    `The file in ${SETTINGS} has settings for several providers. Say whose key it is, with --provider and one of: ${ids}.`,
  );
}

function requireAddress({ label, section, defaultServerUrl }: Vendor, address: unknown): void {
  // A template whose value did not arrive must not send a test server's key to production.
  const isEmpty = address === null || (typeof address === 'string' && !trimPasted(address));
  if (isEmpty || (address === undefined && !defaultServerUrl)) {
    const fix = `Put the address in ${section}.serverUrl, in a file that ${SETTINGS} names.`;
    throw usageError(
      `The address of the ${label} server is ${isEmpty ? 'empty' : 'not set'}. ${fix} Nothing was sent.`,
    );
  }
}

export async function serverForKey(env: NodeJS.ProcessEnv, provider: string | undefined): Promise<Server> {
  const path = optionalVariable(env, SETTINGS);
  const file: SettingsFile = path ? await readSettingsFile(path) : () => undefined;
  const vendor = provider === undefined ? onlyVendorIn(file) : vendorWithId(provider);
  if (!vendor.apiKeyHelp)
    throw usageError(`${vendor.label} has no API keys, so it cannot be called without a person who signs in.`);
  const setting = (name: string) => file(`${vendor.section}.${name}`);
  requireAddress(vendor, setting('serverUrl'));
  try {
    const server = resolveServer(vendor, setting);
    const isRelative = path && server.caFile && !/^~[/\\]/.test(server.caFile);
    return {
      ...server,
      caFile: isRelative ? resolve(dirname(path), server.caFile) : server.caFile,
      withoutEditor: true,
      proxyHint: proxyHint(env, !!file('http.proxy')),
    };
  } catch (error) {
    throw settingsError(path ?? '', `has a mistake: ${asFailure(error).message}`);
  }
}
