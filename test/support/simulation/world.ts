// Editor windows that run the real session code on a simulated clock, disk, secret storage and server.
import { findAccount } from '../../../src/core/accounts/edits.ts';
import { renameAccount } from '../../../src/core/accounts/labels.ts';
import { vendors } from '../../../src/core/servers/index.ts';
import { Folder } from '../../../src/core/store/folder.ts';
import { Lock } from '../../../src/core/store/lock.ts';
import { SignOut } from '../../../src/core/tokens/sign-out.ts';
import { createServices } from '../../../src/extension/services.ts';
import { simulatedDisk } from './disk.ts';
import { SimulatedServer } from './server.ts';
import { Time } from './time.ts';

class SimulatedWindow {
  alive = true;
  logs = [];
  notices = [];
  changes = [];
  /** How often storage has been touched. */
  touches = 0;
  /** Given an operation such as "secrets.get" and a name, says whether it fails. */
  fails = () => false;
  /** The same, for never answering. It can also return how many ms the answer takes. */
  hangs = () => false;

  constructor(world, machine) {
    const { time, server } = world;
    Object.assign(this, { world, pid: world.windows.length + 1, clock: time.clock(machine, () => this.alive) });
    this.copy = new Map(world.secrets);
    this.files = world.sharedDisk ? world.files : new Map(world.files);
    const note = (line) => this.logs.push(line);
    const log = { debug: note, info: note, warn: note };
    const processes = { own: this.pid, isRunning: (pid) => world.windows[pid - 1].alive };
    const changed = (file) => world.fileChanged(this.files, file);
    this.folder = new Folder(this.slow('folder', 2, simulatedDisk(this.files, changed, world)), this.clock);
    const secrets = this.slow('secrets', 10, {
      get: (name) => this.copy.get(name),
      store: (name, text) => this.secretChanged(name, (map) => map.set(name, text)),
      delete: (name) => this.secretChanged(name, (map) => map.delete(name)),
    });
    this.lock = new Lock(this.folder, this.clock, processes, log);
    const proxy = () => ({ configured: false });
    this.network = { fetch: (url, init) => server.fetch(this, url, init), proxy, clock: this.clock, log };
    // Each setting takes a moment, and the other windows hear of it later still.
    const writeSetting = async (name, value) => {
      await new Promise((resolve) => this.clock.after(60, resolve));
      if (world.settingsAreReadOnly) throw new Error('settings.json has a mistake.');
      world.settings[name] = value;
      world.settingsWritten.push(name);
      for (const window of world.windows) window.clock.after(window === this ? 0 : 40, () => window.config.reload());
    };
    const { providers } = createServices({
      settingsOf: (vendor) => (name) => (vendor === world.vendor ? world.settings[name] : undefined),
      settingWriterOf: () => writeSetting,
      secrets,
      firstStoreMayPrompt: world.host === 'desktop',
      folder: this.folder,
      lock: this.lock,
      network: this.network,
    });
    this.services = providers.find(({ config }) => config.vendor === world.vendor);
    const { notices, ...services } = this.services;
    Object.assign(this, services);
    notices.on((notice) => this.notices.push(notice));
    this.sessions.changed.on((change) => this.changes.push(change));
  }

  /** Makes each operation take up to `ms`, so that windows interleave, and never finish in a dead window. */
  slow(place, ms, operations) {
    const wrap =
      (name, operation) =>
      async (...args) => {
        this.touches++;
        await new Promise((resolve) => this.clock.after(this.clock.random() * ms, resolve));
        const hangMs = this.hangs(`${place}.${name}`);
        if (hangMs) await new Promise((resolve) => hangMs !== true && this.clock.after(hangMs, resolve));
        if (this.fails(`${place}.${name}`, args[0]))
          throw Object.assign(new Error(`failed on ${args}`), { code: 'EIO' });
        return operation(...args);
      };
    return Object.fromEntries(Object.entries(operations).map(([name, operation]) => [name, wrap(name, operation)]));
  }

  /** On the desktop a change spreads late. In a browser it never does, and each tab overwrites the store with its copy. */
  secretChanged(name, apply) {
    const { world } = this;
    apply(this.copy);
    if (world.host === 'browser') return void (world.secrets = new Map(this.copy));
    apply(world.secrets);
    for (const other of world.windows.filter((window) => window !== this)) {
      other.clock.after(200, () => {
        if (world.secrets.has(name)) other.copy.set(name, world.secrets.get(name));
        else other.copy.delete(name);
        other.store.secretChanged(name);
      });
    }
  }

  crash() {
    this.alive = false;
    // Storing a reply can include one wait for the lock, while another window changes the state.
    this.world.server.windowDied(this, 100 + 2 * this.world.scanMs);
  }

  /** `askWho` is given the candidates, and answers with one of them, a new name or nothing. */
  signIn(user = 'ada', scopes = [], { askWho = async () => undefined, nonce = undefined, ...request } = {}) {
    const authorization = { code: user, verifier: 'v', redirectUri: 'r:', nonce };
    const ask = (question) => askWho(question.candidates, question);
    return this.creator.withCode({ server: this.config.server, scopes, ...request }, authorization, ask);
  }

  signInWithKey(id, secret, scopes = [], server = this.config.server) {
    return this.creator.withKey(this.creator.request(server, scopes), id, secret, async () => undefined);
  }

  rename({ id }, label, hasAgreed = false) {
    return renameAccount(this.store, { id, label }, hasAgreed);
  }

  forgetAll() {
    return SignOut.forgetAll(this.store, [this.signOut]);
  }

  /** As when the server refuses their refresh tokens. */
  endSessionsOf(accountId) {
    return this.store.update((state) => Object.assign(findAccount(state, accountId)?.account ?? {}, { sessions: {} }));
  }

  /** As when the user clicks Trust for each server. */
  async trustAll() {
    for (const server of this.config.all) await this.trust.confirm(server, this.trust.foreignOrigins(server));
  }

  async token(scopes = [], accountId = undefined) {
    return (await this.tokens.get(scopes, accountId))[0]?.accessToken;
  }

  labels() {
    return this.sessions.visible.map(({ account }) => account.label);
  }
}

export class World {
  windows = [];
  files = new Map();
  /** Until when a virus scanner holds each file. */
  held = new Map();
  modified = new Map();
  /** Only empty files can then be made. */
  diskIsFull = false;
  isFull = () => this.diskIsFull;
  secrets = new Map();
  /** The names of those that the extension wrote. */
  settingsWritten = [];
  settingsAreReadOnly = false;
  settings = { serverUrl: 'https://auth.example', clientId: 'app' };

  constructor({
    host = 'desktop',
    watching = false,
    sharedDisk = true,
    scanMs = 0,
    seed = 1,
    vendor = 'applixure',
    prepare = () => {},
  } = {}) {
    Object.assign(this, {
      host,
      watching,
      sharedDisk,
      scanMs,
      prepare,
      vendor: vendors.find(({ id }) => id === vendor),
    });
    this.time = new Time(seed);
    this.server = new SimulatedServer(this.time);
  }

  run = (work) => this.time.run(work);
  pass = (ms) => this.time.pass(ms);
  refreshes = () => this.server.requests.filter(({ params }) => params.grant_type === 'refresh_token');

  fileChanged(files, file) {
    if (!this.watching || !/\.(sealed|missed|lock)$/.test(file)) return;
    for (const window of this.windows)
      if (window.files === files) window.clock.after(20, () => window.store.fileChanged(file));
  }

  /** A window that has not read anything yet. It has a clock of its own, unless it is given another's `machine`. */
  add({ machine = this.windows.length } = {}) {
    this.windows.push(new SimulatedWindow(this, machine));
    this.prepare(this.windows.at(-1));
    return this.windows.at(-1);
  }

  /** A window that has started as the extension does. */
  async open(options = {}) {
    const window = this.add(options);
    await this.run(window.sessions.list());
    if (this.host === 'browser') await this.run(window.store.makeKey());
    return window;
  }

  configure(settings) {
    Object.assign(this.settings, settings);
    for (const window of this.windows) if (window.alive) window.config.reload();
  }
}

/** A world with one window, signed in with a 100-second token. */
export async function signedIn(options = {}, scopes = []) {
  const world = new World(options);
  const win = await world.open();
  const session = await world.run(win.signIn('ada', scopes));
  await world.run(win.store.flush());
  return { world, win, session, server: world.server, run: world.run, pass: world.pass };
}
