// Three accounts on three servers, two of them tenants at one address, and two windows whose folders lie one inside the other.
import { normalize, sep } from 'node:path';
import { WindowClient } from '../../../src/bridge/client.ts';
import { findWindow } from '../../../src/bridge/find-window.ts';
import { toRecordFields } from '../../../src/bridge/window-record.ts';
import { runCommand } from './terminal.ts';
import { User } from './user.ts';
import { World } from './world.ts';

export const FOLDERS = [normalize('/work'), normalize('/work/customer')];
export const PEOPLE = { ada: 'production', bob: 'tenant', cy: 'test' };

/** Production is the default server at first, and the other two stand in `servers`. */
export const SERVERS = {
  production: { serverUrl: 'https://production.example', clientId: 'app', scopes: ['ada'] },
  tenant: {
    serverUrl: 'https://production.example',
    clientId: 'app',
    endpoints: { token: '/tenant/token' },
    scopes: ['bob'],
  },
  test: { serverUrl: 'https://test.example', clientId: 'app', scopes: ['cy'] },
};

/** A workspace, with its window if that is open, and the record that the window keeps. */
class Workspace {
  constructor(office, folder) {
    Object.assign(this, { office, folder });
  }

  async open() {
    const win = this.office.world.add();
    await win.sessions.list();
    this.office.prepare(win);
    const user = new User(win, this.folder.replaceAll(sep, '-'));
    Object.assign(this, { win, user, terminal: user.terminal });
    this.office.apis.push(this.terminal.api);
    win.store.changed.on(() => this.writeRecord());
    this.writeRecord();
  }

  close() {
    this.win.crash();
    this.terminal.hangUp();
    this.win = undefined;
    this.closedAt = this.office.world.time.now;
  }

  writeRecord() {
    const allowed = this.terminal.permission.allowed().map((each) => ({ ...each, accountId: each.account.id }));
    if (allowed.length) this.record = { workspace: this, folders: [this.folder], ...toRecordFields(allowed) };
    else if (this.record) this.record = { ...this.record, stopped: true };
  }

  async reach(awayMs) {
    if (this.record.stopped) return 'closed';
    if (this.win) return this.terminal.connect();
    return this.office.world.time.now - this.closedAt < awayMs ? 'away' : 'closed';
  }
}

export class Office {
  apis = [];
  /** What the commands said while they waited for a window. */
  notes = [];
  accounts = {};
  /** By server: how often the user has corrected its `apis`. */
  edits = { production: 0, tenant: 0, test: 0 };

  /** `prepare` is given each window that opens, and `see` the records before the command reads them. */
  constructor(seed, { prepare = () => {}, see = (records) => records } = {}) {
    Object.assign(this, { world: new World({ seed, watching: true }), prepare, see });
    this.workspaces = FOLDERS.map((folder) => new Workspace(this, folder));
  }

  /** The servers in `withoutApis` have none at their first sign-in, which is how the set-up leaves one. */
  async start(withoutApis = []) {
    const [first, second] = this.workspaces;
    const { production, tenant, test } = Object.fromEntries(
      Object.entries(SERVERS).map(([name, values]) => [
        name,
        { ...values, apis: withoutApis.includes(name) ? undefined : this.apisOf(name) },
      ]),
    );
    this.world.settings = { ...production, servers: { tenant, test } };
    await first.open();
    for (const [person, name] of Object.entries(PEOPLE)) {
      const server = first.win.config.named(name === 'production' ? undefined : name);
      this.accounts[person] = (await first.win.signIn(person, [person], { server })).account;
    }
    await first.win.trustAll();
    await second.open();
  }

  apisOf(server) {
    return { reports: `https://v${this.edits[server]}.api.${server}.example` };
  }

  /** Saves one setting by hand, of the default server or of a further one. Each open window hears of it in its own time. */
  edit(entryName, name, value) {
    const { settings } = this.world;
    if (entryName)
      settings.servers = { ...settings.servers, [entryName]: { ...settings.servers[entryName], [name]: value } };
    else settings[name] = value;
    for (const { clock, config } of this.world.windows) clock.after(clock.random() * 80, () => config.reload());
  }

  /** Runs the command in a folder, outside VS Code. */
  run(folder, args) {
    const desktop = {
      records: () => this.see(this.workspaces.flatMap(({ record }) => record ?? [])),
      reach: (record, awayMs) => record.workspace.reach(awayMs),
      here: () => folder,
      hasExtension: () => true,
      clock: this.world.time.clock(),
    };
    const note = async (text) => void this.notes.push(text);
    return runCommand(
      args,
      new WindowClient((choice) => findWindow({ desktop, env: {}, choice, note }), desktop.clock),
    );
  }

  /** Every request that has left, with its person. */
  requests() {
    const personOf = ({ authorization }) => this.world.server.accessTokens.get(authorization.slice(7)).family.user;
    return this.apis.flatMap(({ requests }) => requests).map((each) => ({ ...each, person: personOf(each.headers) }));
  }
}
