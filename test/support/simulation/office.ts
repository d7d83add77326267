// Three accounts on two servers, and two windows whose folders lie one inside the other.
import { normalize, sep } from 'node:path';
import { WindowClient } from '../../../src/ipc/client.ts';
import { findWindow } from '../../../src/ipc/find-window.ts';
import { toRecordFields } from '../../../src/ipc/window-record.ts';
import { runCommand, terminalIn } from './terminal.ts';
import { World } from './world.ts';

export const FOLDERS = [normalize('/work'), normalize('/work/customer')];
export const PEOPLE = { ada: 'production', bob: 'production', cy: 'test' };

const serverUrl = (server) => `https://${server}.example`;

/** A workspace, with its window if that is open, and the record that the window keeps. */
class Workspace {
  constructor(office, folder) {
    Object.assign(this, { office, folder });
  }

  async open() {
    const win = this.office.world.add();
    await win.sessions.list();
    this.office.prepare(win);
    Object.assign(this, { win, terminal: terminalIn(win, this.folder.replaceAll(sep, '-')) });
    this.office.apis.push(this.terminal.api);
    win.vault.changed.on(() => this.writeRecord());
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
  edits = { production: 0, test: 0 };

  /** `prepare` is given each window that opens, and `see` the records before the command reads them. */
  constructor(seed, { prepare = () => {}, see = (records) => records } = {}) {
    Object.assign(this, { world: new World({ seed, watching: true }), prepare, see });
    this.workspaces = FOLDERS.map((folder) => new Workspace(this, folder));
  }

  async start() {
    const [first, second] = this.workspaces;
    await first.open();
    for (const [person, server] of Object.entries(PEOPLE)) {
      this.server = server;
      this.world.configure({ serverUrl: serverUrl(server), apis: this.apisOf(server) });
      this.accounts[person] = (await first.win.signIn(person)).account;
    }
    await second.open();
  }

  apisOf(server) {
    return { reports: `https://v${this.edits[server]}.api.${server}.example` };
  }

  async editApis({ servers, config }) {
    this.edits[this.server]++;
    this.world.configure({ apis: this.apisOf(this.server) });
    await servers.useApis(config.server);
  }

  changeServerByHand(server) {
    this.server = server;
    this.world.configure({ serverUrl: serverUrl(server) });
  }

  /** As Switch to This Server does: one setting at a time. */
  async switchServer(win, person) {
    const { settings } = win.sessions.serverOf(win.sessions.of(this.accounts[person].id)[0]);
    this.changeServerByHand(PEOPLE[person]);
    await new Promise((resolve) => this.world.time.after(60, resolve));
    this.world.configure({ apis: settings.apis });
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
    return runCommand(args, new WindowClient((choice) => findWindow({ desktop, env: {}, choice, note })));
  }

  /** Every request that has left, with its person. */
  requests() {
    const personOf = ({ authorization }) => this.world.server.accessTokens.get(authorization.slice(7)).family.user;
    return this.apis.flatMap(({ requests }) => requests).map((each) => ({ ...each, person: personOf(each.headers) }));
  }
}
