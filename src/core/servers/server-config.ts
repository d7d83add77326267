import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { resolveServer, type Server, type Settings } from './server.ts';
import type { Vendor } from './vendor.ts';

/** The server that one provider's settings describe now. */
export class ServerConfig {
  readonly changed = new Emitter();
  /** Defined while several settings are being written as one change. Until then, the old ones count. */
  held?: Promise<void>;
  private hold?: { isComplete: () => boolean; end: () => void };
  private cached?: Server | Failure;

  constructor(
    readonly vendor: Vendor,
    readonly settings: Settings,
  ) {}

  /** Throws what is wrong with the settings. */
  get server(): Server {
    if (this.resolved instanceof Failure) throw this.resolved;
    return this.resolved;
  }

  /** Undefined while the settings are missing or wrong. */
  get current(): Server | undefined {
    return this.resolved instanceof Failure ? undefined : this.resolved;
  }

  /** What is wrong with the settings. A vendor that the user has not set up has no problem. */
  get problem(): Failure | undefined {
    return this.resolved instanceof Failure && this.inUse ? this.resolved : undefined;
  }

  /** True when the settings hold all that a browser sign-in needs. */
  get browserIsReady(): boolean {
    return !!this.current?.clientId && (!this.vendor.organizationParameters || !!this.current.organization);
  }

  /** A vendor with no address shows nothing to the user. */
  get inUse(): boolean {
    return !!(this.vendor.defaultServerUrl ?? this.settings('serverUrl'));
  }

  reload(): void {
    if (!this.hold || this.hold.isComplete()) this.release();
  }

  holdUntil(isComplete: () => boolean): void {
    if (isComplete()) return;
    this.cached = this.resolved;
    const endEarlier = this.hold?.end;
    this.held = new Promise((end) => (this.hold = { isComplete, end }));
    void this.held.then(endEarlier);
  }

  /** Reads the settings as they stand. */
  release(): void {
    this.hold?.end();
    this.hold = undefined;
    this.held = undefined;
    this.cached = undefined;
    this.changed.fire();
  }

  private get resolved(): Server | Failure {
    try {
      this.cached ??= resolveServer(this.vendor, this.settings);
    } catch (error) {
      this.cached = asFailure(error);
    }
    return this.cached;
  }
}
