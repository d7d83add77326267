// Builds the backend for a key in the environment.
import { systemClock as clock } from '../base/clock.ts';
import { silentLog } from '../base/log.ts';
import type { Network } from '../http/network.ts';
import type { Backend } from '../ipc/backend.ts';
import { tokensFolder } from '../ipc/places.ts';
import { KeyBackend } from './key-backend.ts';
import { fetchFor } from './proxy.ts';
import { openSharedFolder } from './token-cache.ts';

export function createKeyBackend(env: NodeJS.ProcessEnv): Backend {
  // These describe VS Code's own proxy support, which is not there.
  const proxy = () => ({ configured: false });
  const network: Network = { fetch: fetchFor(env), proxy, clock, log: silentLog };
  return new KeyBackend(env, network, () => openSharedFolder(tokensFolder, clock));
}
