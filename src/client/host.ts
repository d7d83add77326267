// The few functions of VS Code that the package uses. `index.ts` passes in the real ones.
import type { Network } from '../core/http/network.ts';

export interface HostSession {
  id: string;
  accessToken: string;
  account: { id: string };
}

export interface SessionOptions {
  account?: { id: string; label: string };
  silent?: boolean;
  createIfNone?: boolean;
}

export interface Host {
  executeCommand<T>(name: string, argument: unknown): PromiseLike<T>;
  getCommands(): PromiseLike<string[]>;
  getSession(
    providerId: string,
    scopes: readonly string[],
    options: SessionOptions,
  ): PromiseLike<HostSession | undefined>;
  onDidChangeSessions(listener: (providerId: string) => void): void;
  showQuickPick<T extends { label: string }>(rows: T[], placeHolder: string): PromiseLike<T | undefined>;
  network: Network;
}
