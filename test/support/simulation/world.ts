// Editor windows that run the real session code on a simulated clock, disk, secret storage and server.
import { randomId } from '../../../src/core/base/crypto.ts';
import { loadClientCode } from '../../../src/core/oauth/load-client.ts';
import { vendors } from '../../../src/core/servers/index.ts';
import { Folder } from '../../../src/core/store/folder.ts';
import { Lock } from '../../../src/core/store/lock.ts';
import { Vault } from '../../../src/core/store/vault.ts';
import { createServices } from '../../../src/extension/services.ts';
import { simulatedDisk } from './disk.ts';
import { SimulatedServer } from './server.ts';
import { Time } from './time.ts';

// Simulated time would not wait for it.
await loadClientCode();

class SimulatedWindow {
  alive = true;
  logs = [];
  notices = [];
  changes = [];
  /** How often storage has been touched. */
  touches = 0;
  /** Given an operation such as "secrets.get" and a name, says whether it fails. */
  fails = () => false;
  /** The same, for never answering. */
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
    const lock = new Lock(this.folder, this.clock, processes, log);
    this.vault = new Vault({ secrets, folder: this.folder, lock, clock: this.clock, log });
    const proxy = () => ({ configured: false });
    this.network = { fetch: (url, init) => server.fetch(this, url, init), proxy, clock: this.clock, log };
    // Each setting takes a moment, and the other windows hear of it later still.
    const writeSetting = async (name, value) => {
      await new Promise((resolve) => this.clock.after(60, resolve));
      world.settings[name] = value;
      for (const window of world.windows) window.clock.after(window === this ? 0 : 40, () => window.config.reload());
    };
    const settings = (name) => world.settings[name];
    this.services = createServices(world.vendor, { settings, writeSetting, vault: this.vault, network: this.network });
    const { notices, ...services } = this.services;
    Object.assign(this, services, { accountLabels: services.labels, labels: this.labels });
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
        if (this.hangs(`${place}.${name}`)) await new Promise(() => {});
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
        other.vault.secretChanged(name);
      });
    }
  }

  crash() {
    this.alive = false;
    this.world.server.windowDied(this, 20 + 2 * this.world.scanMs);
  }

  /** `askWho` is given the candidates, and answers with one of them, a new name or nothing. */
  signIn(user = 'ada', scopes = [], { askWho = async () => undefined, nonce = undefined, ...request } = {}) {
    const authorization = { code: user, verifier: 'v', redirectUri: 'r:', nonce };
    return this.creator.withCode(
      { server: this.config.server, scopes, ...request },
      authorization,
      async (question) => {
        const answer = await askWho(question.candidates, question);
        return typeof answer === 'string' ? { id: randomId(), label: answer } : answer;
      },
    );
  }

  signInWithKey(id, secret, scopes = []) {
    return this.creator.withKey({ server: this.config.server, scopes }, id, secret);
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
    if (!this.watching || !/\.(sealed|ended|mark|lock)$/.test(file)) return;
    for (const window of this.windows)
      if (window.files === files) window.clock.after(20, () => window.vault.fileChanged(file));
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
    if (this.host === 'browser') await this.run(window.vault.makeRootKey());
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
  return { world, win, session, server: world.server, run: world.run, pass: world.pass };
}
