import * as vscode from 'vscode';
import { Failure } from '../../core/base/failure.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import type { Settings } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { WriteSetting } from '../sign-in/settings-writer.ts';

/** VS Code provides the last two fields at run time, although its type definitions omit them. */
type Inspected = Partial<Record<'globalValue' | 'globalLocalValue' | 'globalRemoteValue', unknown>>;

function inspect(name: string): Inspected {
  return vscode.workspace.getConfiguration().inspect(name) ?? {};
}

/**
 * Returns the value from the user's own settings. The `application` scope does not apply to a spelling such as
 * `applixure.endpoints.token`, so `get` would include a folder's value and `globalValue` would include a remote
 * machine's. `globalLocalValue` alone is not enough, because it is empty in every profile except the default one.
 */
function ownValue(name: string): unknown {
  const { globalValue, globalLocalValue, globalRemoteValue } = inspect(name);
  return globalLocalValue ?? (globalRemoteValue === undefined ? globalValue : undefined);
}

export function settingsOf({ section, defaultServerUrl }: Vendor): Settings {
  return (name) => {
    const setting = `${section}.${name}`;
    const value = ownValue(setting);
    // The remote's value may be hiding the user's value, and falling back to the default would then change the server.
    if (
      value === undefined &&
      name === 'serverUrl' &&
      defaultServerUrl &&
      inspect(setting).globalRemoteValue !== undefined
    ) {
      return new Failure(
        'settings',
        `The remote machine sets ${setting}, which is not allowed.`,
        'Remove it from the Remote settings.',
      );
    }
    return value;
  };
}

export function settingWriterOf({ section }: Vendor): WriteSetting {
  return (name, value) =>
    vscode.workspace.getConfiguration(section).update(name, value, vscode.ConfigurationTarget.Global);
}

export function reloadOnChange(configs: readonly ServerConfig[]): vscode.Disposable {
  return vscode.workspace.onDidChangeConfiguration((event) => {
    for (const config of configs) if (event.affectsConfiguration(config.vendor.section)) config.reload();
  });
}

export function promptsWhenSignedOut(): boolean {
  return ownValue('applixure.showSignInPrompt') !== false;
}
